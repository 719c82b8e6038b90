"""Hydra configuration groups: problems, algorithms, parallel modes and sweeps."""
