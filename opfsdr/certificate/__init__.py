"""Rigorous bounds from multipliers, and the certificates that carry them. Imports no solver."""
