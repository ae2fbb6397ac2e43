"""A trace report as text and as a page."""
