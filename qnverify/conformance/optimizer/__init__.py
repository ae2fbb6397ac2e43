"""Checking a whole solver: drive it over probe problems, replay each run, and audit its claims."""
