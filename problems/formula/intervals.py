"""Ranges that enclose a formula over boxes. They show where a narrow peak could hide."""

from collections.abc import Mapping, Sequence

import numpy as np

from problems.arrays import Bools, Floats
from problems.formula.graph import OPERATIONS, Node, walk

Interval = tuple[Floats, Floats]

_DOMAINS = {
    "sqrt": (0, None),
    "log": (0, None),
    "log1p": (-1, None),
    "asin": (-1, 1),
    "acos": (-1, 1),
}


def enclose(roots: Sequence[Node], inputs: Mapping[str, Interval]) -> list[Interval]:
    """The least and greatest that each root can be. The inputs' arrays broadcast together."""
    ranges: dict[Node, Interval] = {}
    with np.errstate(all="ignore"):
        for node in walk(roots):
            if node.op == "variable":
                ranges[node] = inputs[node.name]
            elif node.op == "constant":
                ranges[node] = (np.array(node.value), np.array(node.value))
            elif len(node.args) == 1:
                ranges[node] = _unary(node.op, *ranges[node.args[0]])
            elif node.op == "mul" and node.args[0] is node.args[1]:
                low, high = _unary("abs", *ranges[node.args[0]])
                ranges[node] = (low * low, high * high)
            else:
                ranges[node] = _binary(node.op, ranges[node.args[0]], ranges[node.args[1]])
    return [ranges[root] for root in roots]


def _unary(op: str, low: Floats, high: Floats) -> Interval:
    if op in _DOMAINS:
        low, high = np.clip(low, *_DOMAINS[op]), np.clip(high, *_DOMAINS[op])
    ends = OPERATIONS[op](low), OPERATIONS[op](high)
    least, most = np.minimum(*ends), np.maximum(*ends)
    if op in ("abs", "cosh"):
        return np.where((low < 0) & (high > 0), OPERATIONS[op](0.0), least), most
    if op in ("sin", "cos"):
        crest = np.pi / 2 if op == "sin" else 0.0
        least = np.where(_passes(low, high, crest + np.pi, 2 * np.pi), -1.0, least)
        return least, np.where(_passes(low, high, crest, 2 * np.pi), 1.0, most)
    if op == "tan":
        pole = _passes(low, high, np.pi / 2, np.pi)
        return np.where(pole, -np.inf, least), np.where(pole, np.inf, most)
    return least, most


def _passes(low: Floats, high: Floats, phase: float, period: float) -> Bools:
    return np.floor((high - phase) / period) >= np.ceil((low - phase) / period)


def _binary(op: str, a: Interval, b: Interval) -> Interval:
    if op == "sub":
        return a[0] - b[1], a[1] - b[0]
    if op in ("add", "min", "max"):
        return OPERATIONS[op](a[0], b[0]), OPERATIONS[op](a[1], b[1])
    corners = [OPERATIONS[op](u, v) for u in a for v in b]
    if op == "pow":
        corners.append(np.clip(0.0, *a) ** b[0])
    least, most = corners[0], corners[0]
    for corner in corners[1:]:
        least, most = np.fmin(least, corner), np.fmax(most, corner)
    if op == "div":
        pole = (b[0] < 0) & (b[1] > 0)
        return np.where(pole, -np.inf, least), np.where(pole, np.inf, most)
    return least, most
