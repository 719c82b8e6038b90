"""Speed-up of islands and of spread evaluations on two workers, and islands beside pygmo's.

    python benchmarks/parallel.py

The yardstick is what two independent processes gain on this machine: twice the time of one search
alone, over the time of two at once. Times are the searches' `seconds`. Each is the median of the
rounds, which take turns. The last table needs pygmo (`pip install -e ".[benchmarks]"`).
"""

import multiprocessing
import os
import statistics
import tempfile
import time
from contextlib import redirect_stderr, redirect_stdout
from importlib.util import find_spec
from pathlib import Path
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import pandas as pd
from command import print_table

from algorithms.budget import Budget
from algorithms.registry import make_algorithm
from algorithms.search import Search, advance
from orchestrator.cluster.connection import connected
from orchestrator.config import load_problem
from orchestrator.study import run_study
from orchestrator.work.cache import built

ROUNDS = 5
PEER_SECONDS = 5
CASES = {
    "islands": ("logistic7_b3_pm1", {}, 10_000),
    "evaluations": ("enzyme_normal_s9", {"runs": 21, "model.draws": 2000}, 60),
}
ROWS = (
    *(("islands", algorithm, count) for algorithm in ("de", "novde") for count in (4, 2)),
    ("evaluations", "de", 1),
)


def search_seconds(mode: str, algorithm: str) -> float:
    """One plain search, with nothing of the orchestrator's."""
    name, overrides, generations = CASES[mode]
    problem, search = built(load_problem(name, overrides)), Search(0)
    advance(search, make_algorithm({"name": algorithm}), problem, Budget(generations=generations))
    return search.seconds


def study(scratch: Path, mode: str, algorithm: str, *more: str) -> pd.DataFrame:
    """The case's run on two workers."""
    name, overrides, _ = CASES[mode]
    fixed = [f"algorithm={algorithm}", "workers=2", "tracking.plots=none"]
    problem = [f"problem={name}", *(f"problem.{key}={value}" for key, value in overrides.items())]
    place = [f"output={scratch}", "rerun=true", f"parallel={mode}"]
    with open(os.devnull, "w") as nothing, redirect_stdout(nothing), redirect_stderr(nothing):
        return pd.read_csv(run_study([*problem, *fixed, *place, *more]))


def speed_up(
    scratch: Path, mode: str, algorithm: str, populations: int, processes: Any
) -> tuple[object, ...]:
    """A row of the first table. Each population does the work of one search."""
    settings = [f"budget.generations={CASES[mode][2]}"]
    settings += [f"parallel.islands={populations}"] if mode == "islands" else []
    rounds = [
        (
            processes.apply(search_seconds, [mode, algorithm]),
            max(processes.starmap(search_seconds, [(mode, algorithm)] * 2, chunksize=1)),
            study(scratch, mode, algorithm, *settings).seconds[0],
        )
        for _ in range(ROUNDS)
    ]
    alone, together, ours = map(statistics.median, zip(*rounds, strict=True))
    ideal, gained = 2 * alone / together, populations * alone / ours
    return mode, algorithm, populations, f"{ideal:.2f}", f"{gained:.2f}", f"{gained / ideal:.0%}"


def pygmo_archipelago(seed: int) -> tuple[float, int]:
    """The best value and the evaluations of two islands on a ring, after the same wall time."""
    import pygmo
    from de_speed import CR, F, PygmoLogistic

    problem = pygmo.problem(PygmoLogistic(built(load_problem(CASES["islands"][0]))))
    algorithm = pygmo.de(gen=100, F=F, CR=CR, variant=7, ftol=0, xtol=0, seed=seed)
    pygmo.mp_island.init_pool(2)
    # The first evolution starts the pool's processes, which is no part of the search.
    warm = pygmo.archipelago(2, algo=pygmo.de(gen=1), prob=problem, pop_size=100)
    warm.evolve()
    warm.wait_check()
    began = time.perf_counter()
    islands = pygmo.archipelago(
        2, t=pygmo.ring(), algo=algorithm, prob=problem, pop_size=100, seed=seed
    )
    while time.perf_counter() - began < PEER_SECONDS:
        islands.evolve()
        islands.wait_check()
    evaluations = sum(island.get_population().problem.get_fevals() for island in islands)
    return -min(best[0] for best in islands.get_champions_f()), evaluations


def beside_pygmo(scratch: Path) -> None:
    """Both run rand/1/bin with F 0.5 and CR 0.9, and send their best every 100 generations."""
    same = (
        "parallel.islands=2",
        "algorithm.F=0.5",
        "algorithm.CR=0.9",
        f"budget.seconds={PEER_SECONDS}",
    )
    runs = [
        study(scratch, "islands", "de", *same, f"seed={seed}").iloc[0] for seed in range(ROUNDS)
    ]
    results = {
        "ours": [(run.value, run.evaluations) for run in runs],
        "pygmo": [pygmo_archipelago(seed) for seed in range(ROUNDS)],
    }
    medians = {name: pd.DataFrame(rows).median() for name, rows in results.items()}
    print_table(
        (f"two islands, {PEER_SECONDS} s", "ln det M", "evaluations"),
        *((name, f"{row[0]:.3f}", f"{row[1]:,.0f}") for name, row in medians.items()),
    )


def main() -> None:
    """Print the tables."""
    with (
        tempfile.TemporaryDirectory() as folder,
        multiprocessing.get_context("spawn").Pool(2) as processes,
        connected(None, 2),
    ):
        print_table(
            ("mode", "algorithm", "populations", "two processes", "ours", "share"),
            *(speed_up(Path(folder), *row, processes) for row in ROWS),
        )
        if find_spec("pygmo"):
            beside_pygmo(Path(folder))


if __name__ == "__main__":
    main()
