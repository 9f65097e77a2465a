"""What every stage shares while it runs: the clock, signals, memory, threads and the kernels."""
