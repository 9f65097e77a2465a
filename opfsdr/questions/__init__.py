"""The Python front ends for an operator's questions. Each is thin, on top of the pipeline."""
