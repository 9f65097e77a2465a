"""The extended trust-region subproblem and its cuts (Eltved and Burer, 2020)."""
