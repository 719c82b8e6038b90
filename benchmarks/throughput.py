"""Runs a second of the headline sweep, beside the obvious way of writing it.

    python benchmarks/throughput.py

Ours is the whole command of 540 runs, with Ray's start and the report, once kernels are compiled.
The peer, obvious_sweep.py, does 60 runs of the same grid. Its time for 540 is its start, taken
from a command of 3 runs, plus 540 times its cost for one more run.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from command import orchestrate, print_table

PROBLEMS = "problem=quadratic_v3r10,quadratic_v4r15,mixture_process"


def obvious(folder: Path, *axes: str) -> float:
    """The wall time of the peer's multirun, in a new folder."""
    folder.mkdir()
    script, began = Path(__file__).with_name("obvious_sweep.py"), time.perf_counter()
    command = [sys.executable, str(script), "-m", PROBLEMS, *axes]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - began


def main() -> None:
    """Print the table."""
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        small = orchestrate(scratch / "warm", PROBLEMS, "algorithm=mpso", "workers=0")
        ours = orchestrate(scratch / "ours", "+sweep=mpso_k_c1_c2")
        few = obvious(scratch / "few")
        many = obvious(scratch / "many", "K=0.95,1.05,1.15,1.25,1.35", "c2=1,2,3,4")
    runs, each = len(ours.rows), (many - few) / (60 - len(small.rows))
    theirs = few + (runs - len(small.rows)) * each
    print_table(
        (f"{runs} runs", "seconds", "runs a second", "ratio"),
        ("the obvious way", f"{theirs:.0f}", f"{runs / theirs:.2f}", "1.0"),
        ("ours", f"{ours.wall:.0f}", f"{runs / ours.wall:.2f}", f"{theirs / ours.wall:.1f}"),
    )


if __name__ == "__main__":
    main()
