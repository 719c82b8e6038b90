"""Exchange algorithms for exact designs, on rank-one updates."""
