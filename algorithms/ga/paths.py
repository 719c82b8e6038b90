"""The directional searches of Wan and Birch's appendices. None of them draws a random number."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from algorithms.task import Task
from problems.arrays import Floats

_HALVINGS = 5
_LONGEST = 10_000
"""Evaluations after which a path ends, since tiny steps can go on improving almost for ever."""


class Scored(NamedTuple):
    vector: Floats
    loss: float


def parent_step(child: Floats, parent: Floats, distance: float) -> Floats:
    """The move from a parent to its child, shortened so that no axis exceeds `distance`."""
    move = child - parent
    longest = np.abs(move).max()
    return move * (distance / longest) if longest > distance else move


def common_step(child: Floats, first: Floats, second: Floats, distance: float) -> Floats:
    """On each axis where the parents' moves do not conflict, the shorter one that is not zero."""
    moves = np.stack([child - first, child - second])
    shorter = np.where(moves == 0, np.inf, np.abs(moves)).min(axis=0)
    return np.sign(np.sign(moves).sum(axis=0)) * np.minimum(shorter, distance)


def walk(task: Task, here: Scored, move: Floats) -> Scored:
    """Repeat a move while it improves."""
    for _ in range(_LONGEST):
        better = _improve(task, here, move)
        if better is None:
            break
        here = better
    return here


def descend(
    task: Task, here: Scored, direction: Callable[[Task, Floats], Floats | None], length: float
) -> Scored:
    """Step along a direction found anew at each point, halving a step that does not improve."""
    end = task.evaluations + _LONGEST
    while task.evaluations < end and (move := direction(task, here.vector)) is not None:
        tries = (_improve(task, here, move * (length / 2**k)) for k in range(_HALVINGS))
        better = next(filter(None, tries), None)
        if better is None:
            break
        here = better
    return here


def _improve(task: Task, here: Scored, move: Floats) -> Scored | None:
    vector = np.minimum(np.maximum(here.vector + move, task.lower), task.upper)
    if task.remaining < 1 or (vector == here.vector).all():
        return None
    loss = float(task.loss(vector[None])[0])
    return Scored(vector, loss) if loss < here.loss else None
