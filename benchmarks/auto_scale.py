"""Time and memory of `auto` as problems grow, each beside a problem of the usual size.

    python benchmarks/auto_scale.py

Each case has a fresh process. Its time is that of the search and the assessment, and its memory the
process's peak.
"""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from command import print_table
from solving import catalogue, search

from problems.jit import compile_seconds, spent


def grid(count: int, levels: int, **keys: Any) -> dict[str, Any]:
    """A full quadratic model on a grid."""
    factor = {"range": [-1, 1], "step": 2 / (levels - 1), "count": count}
    return {"factors": {"x": factor}, "model": {"terms": "quadratic"}, **keys}


def logistic(count: int) -> dict[str, Any]:
    """A first-order logistic model on a cube."""
    slopes = [(-1) ** j * (0.2 + 0.05 * j) for j in range(count + 1)]
    model = {"terms": "linear", "family": "binomial", "coefficients": slopes}
    return {"factors": {"x": {"range": [-1, 1], "count": count}}, "model": model}


def enzyme(draws: int) -> dict[str, Any]:
    """The catalogue's Bayesian problem."""
    return {"defaults": ["enzyme_normal_s9", "_self_"], "model": {"draws": draws}}


PAIRS: list[tuple[str, dict[str, Any], dict[str, Any], str]] = [
    ("runs: 54, 540", grid(7, 3, runs=54), grid(7, 3, runs=540), "auto"),
    ("candidates: 2,401, 28,561", grid(4, 7, runs=22), grid(4, 13, runs=22), "auto"),
    ("draws: 125, 1,250", enzyme(125), enzyme(1250), "auto"),
    ("draws: 125, 1,250, by `de`", enzyme(125), enzyme(1250), "de"),
    ("logistic factors: 7, 15", logistic(7), logistic(15), "auto"),
    (
        "quadratic factors (runs): 7 (54), 15 (160)",
        grid(7, 3, runs=54),
        grid(15, 3, runs=160),
        "auto",
    ),
]


def measure(spec: dict[str, Any], algorithm: str) -> tuple[float, float, float]:
    """Seconds, megabytes and the efficiency bound."""
    began = time.perf_counter()
    with compile_seconds() as compiling:
        found, _ = search(catalogue(spec), algorithm, 0)
    seconds = time.perf_counter() - began - spent(compiling)
    return (
        seconds,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        found.efficiency_bound,
    )


if __name__ == "__main__":
    rows = []
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for title, usual, large, algorithm in PAIRS:
            small, big = (pool.submit(measure, spec, algorithm).result() for spec in (usual, large))
            figures = [
                f"{small[i]:.{1 - i}f}, {big[i]:.{1 - i}f} ({big[i] / small[i]:.1f}×)"
                for i in (0, 1)
            ]
            rows.append([title, *figures, f"{big[2]:.4f}"])
    print_table(["usual, large", "seconds", "peak MB", "bound, large"], *rows)
