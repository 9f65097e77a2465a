"""Cone programs and their transformations. Nothing here knows of power systems."""
