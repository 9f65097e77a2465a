"""Many cases, solvers or scenarios on Dask. docs/reference/batch.md says how the parts fit."""
