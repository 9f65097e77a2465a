"""Solvers of cone programs."""
