"""A run's result as MLflow's params, metrics and tags."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from orchestrator.store.results import Result
from orchestrator.tracking.backend import Point

_FIGURES = ("value", "efficiency_bound", "evaluations", "seconds", "generations")
_LONGEST_VALUE = 6000


def params(result: Result) -> dict[str, str]:
    """The run's settings, by the keys that the command line takes."""
    return {_key(key): _text(value)[:_LONGEST_VALUE] for key, value in result["settings"].items()}


def tags(result: Result) -> dict[str, str]:
    """What may change when a run is taken up again, which params cannot."""
    found = {name: result.get(name) for name in ("folder", "block", "stop", "error", "maximum")}
    found["nodes"] = ", ".join(result.get("nodes", ()))
    return {name: str(text)[:_LONGEST_VALUE] for name, text in found.items() if text}


def figures(result: Result, timestamp: int) -> list[Point]:
    """The row's numbers and the numeric diagnostics."""
    numbers = dict(_numbers(result.get("diagnostics") or {}, ""))
    numbers.pop("best", None)
    numbers.update(_numbers({name: result.get(name) for name in _FIGURES}, ""))
    if result.get("derivative_evaluations"):
        numbers["derivative_evaluations"] = result["derivative_evaluations"]
    return [Point(name, float(number), timestamp, 0) for name, number in numbers.items()]


def named_curves(curves: Mapping[str, Any]) -> dict[str, list[tuple[int, float]]]:
    """`best` and the islands' go by evaluations; the algorithm's inner state, by generations."""
    taken = (*_FIGURES, "best")
    named = {_key(f"inner/{k}" if k in taken else k): v for k, v in curves.get("inner", {}).items()}
    for index, points in enumerate(curves.get("islands", ())):
        named[f"island_{index}/best"] = points
    named["best"] = curves.get("best", [])
    return {
        name: [(step, figure) for step, figure in dict(points).items() if math.isfinite(figure)]
        for name, points in named.items()
    }


def _numbers(tree: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, float]]:
    for name, item in tree.items():
        if isinstance(item, Mapping) and not prefix:
            yield from _numbers(item, f"{name}.")
        elif type(item) in (int, float) and math.isfinite(item):
            yield _key(prefix + name), item


def _key(name: str) -> str:
    """MLflow allows few marks in a key, and reads it as a path that must be normal."""
    parts = (re.sub(r"^\.+|[^\w\-. ]", "_", part) or "_" for part in name[:240].split("/"))
    return "/".join(parts)


def _text(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
