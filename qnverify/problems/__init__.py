"""Objectives: expressions, callables and the catalogue, with their derivatives."""
