"""Formulas on symbols of unspecified dimension: recorded as terms, typeset, and proved."""
