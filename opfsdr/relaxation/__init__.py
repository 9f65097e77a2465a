"""The semidefinite relaxation of a network, and the way back from its solution."""
