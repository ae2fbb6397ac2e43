"""Checks of single functions: a dense update, the two-loop recursion and a line search."""
