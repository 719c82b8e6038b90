"""Differential evolution: shared operators, and the variants composed of them."""
