"""Formulas: parsed into a graph, differentiated on it, and run by a compiled interpreter."""
