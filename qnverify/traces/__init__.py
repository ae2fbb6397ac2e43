"""Recorded runs: what a trace holds, the conventions it declares, and its file formats."""
