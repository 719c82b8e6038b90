"""One search from start to assessment, without the orchestrator."""

from algorithms.budget import Budget
from algorithms.finish import finish
from algorithms.registry import make_algorithm
from algorithms.search import Search, advance, best_design


def search(problem, algorithm="auto", seed=0, **budget):
    found = Search(seed)
    advance(found, make_algorithm({"name": algorithm}), problem, Budget(**budget))
    return found


def solve(problem, algorithm="auto", seed=0, **budget):
    design = best_design(search(problem, algorithm, seed, **budget), problem)
    return finish(problem, design, seed=seed).assessment
