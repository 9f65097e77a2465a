"""Many cases, solvers or scenarios on Dask. docs/batch.md says how the parts fit."""
