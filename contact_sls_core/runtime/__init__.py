"""How the solver runs: compiled kernels, their cache, threads and helper processes."""
