"""Mirrors the output folder to MLflow, which is used here and nowhere else."""
