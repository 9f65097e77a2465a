"""A cone program as a file for other programs."""
