"""What the driver costs: its memory and time from 540 to 5,400 runs, and an epoch of islands.

    python benchmarks/driver.py

The runs are one generation long and have no plots, so that little but the driver is left. A cost
is the difference in processor time between two commands, over the difference in their work.
"""

import tempfile
from pathlib import Path

from command import orchestrate, print_table

GRID = (
    *("+sweep=mpso_k_c1_c2", "problem=sphere,rastrigin_5,schwefel_5"),
    *("budget.generations=1", "tracking.plots=none"),
)
ISLANDS = ("algorithm=de", "parallel=islands", "parallel.interval=1", "tracking.plots=none")
EPOCHS = (20, 520)


def runs(scratch: Path) -> None:
    """The same grid with 3 seeds and with 30."""
    orchestrate(scratch / "warm", *GRID, "algorithm.K=1", "algorithm.c1=1", "seed=0", "workers=0")
    small, large = (orchestrate(scratch / str(n), *GRID, f"seed=range({n})") for n in (3, 30))
    print_table(
        ("runs", "wall s", "driver CPU s", "driver MB", "tracker CPU s", "tracker MB"),
        *(
            (
                len(m.rows),
                *(
                    f"{x:.1f}"
                    for x in (m.wall, *vars(m.driver).values(), *vars(m.tracker).values())
                ),
            )
            for m in (small, large)
        ),
    )
    more = len(large.rows) - len(small.rows)
    print_table(
        ("one more run", "CPU ms"),
        (
            "driver, with the report",
            f"{1e3 * (large.driver.seconds - small.driver.seconds) / more:.1f}",
        ),
        ("tracker", f"{1e3 * (large.tracker.seconds - small.tracker.seconds) / more:.1f}"),
    )


def epochs(scratch: Path) -> None:
    """Four islands that migrate after every generation, with a small state and a large one."""
    rows = []
    for problem, state in (("rastrigin_20", "100 x 20"), ("logistic7_b3_pm1", "100 x 800")):
        settings = (f"problem={problem}", *ISLANDS, "algorithm.population=100")
        short, long = (
            orchestrate(scratch / f"{problem}{count}", *settings, f"budget.generations={count}")
            for count in EPOCHS
        )
        cost = (long.driver.seconds - short.driver.seconds) / (4 * (EPOCHS[1] - EPOCHS[0]))
        rows.append((state, f"{1e3 * cost:.1f}"))
    print_table(("population", "driver CPU ms for one epoch of one island"), *rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        runs(Path(folder))
        epochs(Path(folder))
