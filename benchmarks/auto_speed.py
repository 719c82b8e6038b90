"""How soon `auto` gets there, beside `novde` and pyoptex. One thread each, one after the other.

    python -m venv /tmp/peer && /tmp/peer/bin/pip install pyoptex
    python benchmarks/auto_speed.py /tmp/peer/bin/python

pyoptex needs an older pandas than the product does, hence its own environment. Every design is
rescored by the product.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from command import print_table
from solving import REFERENCE, catalogue, search

from problems.design import Design


def beside_novde(name: str) -> list[object]:
    """The time to certify the optimum, against that of 20,000 generations."""
    ours, seconds = search(catalogue(name), "auto", 0)
    theirs, slow = search(catalogue(name), "novde", 0, generations=20_000)
    times = [f"{slow:.1f}", f"{ours.value:.4f}", f"{seconds:.2f}", f"{slow / seconds:.0f}×"]
    return [f"`{name}`", f"{theirs.value:.4f}", *times]


def beside_pyoptex(name: str, python: str) -> list[object]:
    """The time to reach pyoptex's value, over seeds 0 to 4."""
    problem = catalogue(name)
    script = Path(__file__).with_name("pyoptex_peer.py")
    command = [python, str(script), str(len(problem.region.names)), str(problem.runs)]
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    printed = subprocess.run(command, env=one_thread, capture_output=True, check=True).stdout
    peer = json.loads(printed.splitlines()[-1])
    value = problem.value(Design(np.array(peer["points"], dtype=float)))
    results = [search(catalogue(name), "auto", seed, target=value - 1e-9) for seed in range(5)]
    assert all(found.value >= value - 1e-8 for found, _ in results)
    times = [seconds for _, seconds in results]
    ratios = [f"{peer['seconds'] / seconds:.0f}×" for seconds in (np.median(times), max(times))]
    return [
        f"`{name}`",
        f"{value:.3f}",
        f"{peer['seconds']:.1f}",
        f"{np.median(times):.2f}",
        *ratios,
    ]


if __name__ == "__main__":
    for warm in ("logistic7_b1_pm1", "quadratic_v3r10"):
        search(catalogue(warm), "auto", 0)
    large = [f"quadratic_{size}" for size in ("v6r28", "v6r42", "v7r36", "v7r54")]
    print_table(
        ["problem", "pyoptex", "seconds", "`auto`'s seconds", "sooner, median", "worst seed"],
        *(beside_pyoptex(name, sys.argv[1]) for name in large),
    )
    print()
    print_table(
        ["problem", "`novde`", "seconds", "`auto`", "seconds", "ratio"],
        *(beside_novde(name) for name in REFERENCE if name.startswith("logistic")),
    )
