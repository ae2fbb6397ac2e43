"""Judging another implementation: its traces, its functions and its whole runs."""
