"""From a command line to a validated plan of runs. Hydra is used here and nowhere else."""

from orchestrator.config.sources import load_algorithm, load_problem

__all__ = ["load_algorithm", "load_problem"]
