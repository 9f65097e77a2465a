"""The part of MATLAB's language that case files use. It computes arrays and can do nothing else."""
