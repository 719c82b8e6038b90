"""A run's curves as they are stored: in units of `value`, where a trace holds losses."""

from collections.abc import Sequence
from typing import Any

from algorithms.trace import Trace

Curves = dict[str, Any]
Points = list[tuple[int, float]]

MIGRATION_FIELDS = ("generation", "source", "target", "evaluations", "value", "migrants")


def to_curves(trace: Trace, islands: Sequence[Trace], larger_is_better: bool) -> Curves:
    """The contents of curves.json. An island's curve counts its own evaluations."""
    curves = {"format": 1, "best": _signed(trace.best, larger_is_better), "inner": trace.inner}
    if islands:
        curves["islands"] = [_signed(island.best, larger_is_better) for island in islands]
        curves["inner"] = {
            f"island_{index}/{name}": points
            for index, island in enumerate(islands)
            for name, points in island.inner.items()
        }
    return curves


def to_traces(curves: Curves, larger_is_better: bool) -> tuple[Trace, list[Trace]]:
    """The run's trace and its islands', as far as plots need them."""
    islands = [Trace(_signed(best, larger_is_better)) for best in curves.get("islands", ())]
    inner = {} if islands else curves["inner"]
    return Trace(_signed(curves["best"], larger_is_better), inner), islands


def _signed(points: Points, larger_is_better: bool) -> Points:
    return [(step, -figure if larger_is_better else figure) for step, figure in points]
