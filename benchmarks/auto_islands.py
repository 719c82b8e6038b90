"""Islands of `auto` that migrate, beside the same islands as independent restarts.

Both sides do the same generations in this process, and their processor time is shown. One side
migrates round a ring after every generation.
Usage: python benchmarks/auto_islands.py [ISLANDS [GENERATIONS [PROBLEM ...]]]
"""

import sys
import time

import numpy as np
from command import print_table
from scipy.stats import wilcoxon
from solving import catalogue
from threadpoolctl import threadpool_limits

from algorithms.budget import Budget
from algorithms.islands import emigrants, leader, settle
from algorithms.migration import Migration
from algorithms.registry import make_algorithm
from algorithms.search import Search, advance
from problems.kinds.problem import Problem

SEEDS = range(100, 110)  # none of those on which the method's constants were chosen
SIZES = [(7, 54), (9, 80), (10, 110), (11, 100), (12, 100), (12, 130), (13, 115), (16, 170)]
PROBLEMS = {
    f"v{count}r{runs}": {
        "factors": {"x": {"levels": [-1, 0, 1], "count": count}},
        "model": {"terms": "quadratic"},
        "runs": runs,
    }
    for count, runs in SIZES
}


def best_value(problem: Problem, seed: int, migration: Migration, generations: int) -> float:
    """The result of one run of islands."""
    auto, budget = make_algorithm({"name": "auto"}), Budget(generations=generations)
    searches = [Search(seed, island) for island in range(migration.islands)]
    for until in range(1, generations + 1):
        for search in searches:
            advance(search, auto, problem, budget, until=until)
        leaving, routes = [emigrants(s, migration) for s in searches], migration.routes(seed, until)
        for island, search in enumerate(searches):
            arrivals = [sent for a, b in routes if b == island and (sent := leaving[a])]
            settle(search, auto, migration, arrivals)
    return problem.value_of(leader(searches).ledger.best_loss)


def compare(name: str, islands: int, generations: int) -> list[object]:
    """A row of the table. The two sides take turns, so that they meet the same machine."""
    problem = catalogue(PROBLEMS[name])
    advance(Search(0), make_algorithm({"name": "auto"}), problem, Budget(generations=2))
    values, seconds = np.empty((2, len(SEEDS))), np.zeros(2)
    for column, seed in enumerate(SEEDS):
        for side, topology in enumerate(("ring", "none")):
            migration = Migration.model_validate({"islands": islands, "topology": topology})
            began = time.process_time()
            values[side, column] = best_value(problem, seed, migration, generations)
            seconds[side] += (time.process_time() - began) / len(SEEDS)
    gains = (values[0] - values[1]).round(8)
    return [
        name,
        *(f"{mean:.4f}" for mean in values.mean(axis=1)),
        f"{(gains > 0).sum()} / {(gains < 0).sum()}",
        f"{wilcoxon(gains).pvalue if gains.any() else 1.0:.3f}",
        f"{seconds[0]:.1f} / {seconds[1]:.1f}",
    ]


def main(islands: str = "4", generations: str = "24", *names: str) -> None:
    header = ["problem", "migrating", "independent", "seeds ahead / behind", "p", "seconds"]
    rows = [compare(name, int(islands), int(generations)) for name in names or PROBLEMS]
    print_table(header, *rows)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*sys.argv[1:])
