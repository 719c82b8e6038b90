"""The constructions that fit a problem's shape: its runs, and the levels of its factors."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from algorithms.constructions.codes import CODE_RUNS, nordstrom_robinson
from algorithms.constructions.determinants import large_determinants
from algorithms.constructions.fractions import regular_fraction
from algorithms.constructions.hadamard import conference
from algorithms.constructions.orthogonal import Levels, full_factorial, orthogonal_array
from algorithms.task import Task
from problems.arrays import Floats, Ints
from problems.design import Design
from problems.kinds.problem import Problem
from problems.region.factors import Factor
from problems.value_scale import NO_VALUE

_LARGEST = 512  # runs; a larger design is made of copies
_NEAR_RUNS, _NEAR_SHARE = 3, 1 / 8  # an array may have so many runs more or fewer, if not a copy
_OFFERED = 3
_SAME_DIGITS = 10  # losses that agree to so many are a tie, which the earlier construction wins


def constructed_starts(task: Task, rival: Design) -> Iterator[Floats]:
    """The few best constructions that are no worse than the rival, as feasible runs, best first."""
    problem, scored = task.problem, dict[float, Floats]()
    to_meet = _rounded(problem.design_loss(rival))
    for settings in _settings(problem):
        if task.remaining <= 1:
            break
        points = problem.allowed(problem.region.repair(settings))
        task.count(1)
        loss = _rounded(problem.design_loss(Design(points)))
        if loss < NO_VALUE and loss <= to_meet:
            scored.setdefault(loss, points)
    for loss in sorted(scored)[:_OFFERED]:
        yield scored[loss]


def factorial_cores(problem: Problem) -> Iterator[Floats]:
    """Fractions at the factors' ends, cut to leave room for the runs that measure curvature."""
    region, runs, rng = problem.region, problem.slots, np.random.default_rng(0)
    varying = np.flatnonzero(region.upper > region.lower)
    width = len(varying)
    sizes = [2**m for m in range(2, 10) if 2**m <= runs + _NEAR_SHARE * runs]
    for size in sizes[-2:]:
        array = nordstrom_robinson(size, width)
        array = regular_fraction(size, 2, width) if array is None else array
        if array is not None and runs > 2 * width:
            array = rng.permutation(array)[: runs - width - 2]
            points = np.tile(region.lower, (len(array), 1))
            points[:, varying] += array * region.span[varying]
            yield region.repair(points)


def _rounded(loss: float) -> float:
    return float(f"{round(loss, _SAME_DIGITS):.{_SAME_DIGITS}g}")


def _settings(problem: Problem) -> Iterator[Floats]:
    """Numeric factors are tried at their two ends, and then with their middles too."""
    region, runs = problem.region, problem.slots
    varying = np.flatnonzero(region.upper > region.lower)
    if region.mixture is not None or not len(varying):
        return
    factors, rng = [region.factors[j] for j in varying], np.random.default_rng(0)
    for levels in dict.fromkeys(
        tuple(_count(factor, most) for factor in factors) for most in (2, 3)
    ):
        for array in _arrays(math.ceil(runs / math.ceil(runs / _LARGEST)), levels):
            # Runs are dropped or repeated at random, since neighbouring ones are alike.
            array = array[np.resize(rng.permutation(len(array)), runs)]
            points = np.tile(region.lower, (runs, 1))
            for j, count, column in zip(varying, levels, array.T, strict=True):
                points[:, j] = region.factors[j].grid(count)[column]
            yield points
    if abs(len(problem.existing) - runs) <= _NEAR_RUNS and len(problem.existing):
        foldover = region.lower + region.upper - problem.existing
        yield foldover[np.resize(np.arange(len(foldover)), runs)]


def _count(factor: Factor, most: int) -> int:
    return len(factor.categories or factor.grid(most))


def _arrays(runs: int, levels: Levels) -> Iterator[Ints]:
    """Arrays of about so many runs, those with the least aliasing first."""
    reach, width = max(_NEAR_RUNS, int(_NEAR_SHARE * runs)), len(levels)
    if math.prod(levels) <= runs + reach:
        yield full_factorial(levels)
    if runs % math.prod(levels) == 0:
        return
    suits_code = set(levels) == {2} and (runs % CODE_RUNS == 0 or abs(runs - CODE_RUNS) <= reach)
    if suits_code and (array := nordstrom_robinson(CODE_RUNS, width)) is not None:
        yield array
    if len(set(levels)) == 1:
        powers = [size for m in range(2, 10) if (size := levels[0] ** m) <= runs + reach]
        dividing = [size for size in powers if runs % size == 0]
        for size in dict.fromkeys(dividing[-1:] + powers[-2:]):
            if (fraction := regular_fraction(size, levels[0], width)) is not None:
                yield fraction
    if set(levels) == {2}:
        yield from _nearest(runs, reach, lambda size: _foldover(size, width))
    yield from _nearest(runs, reach, lambda size: orthogonal_array(size, levels))
    if set(levels) == {3}:
        yield from _nearest(runs, reach, lambda size: _conference_foldover(size, width))
    if set(levels) == {2} and runs - runs % 4 <= width < runs:
        for matrix in large_determinants(runs):
            yield (matrix[:, 1 : width + 1] < 0).astype(np.int64)


def _nearest(runs: int, reach: int, make: Callable[[int], Ints | None]) -> Iterator[Ints]:
    """The array of just so many runs or, failing that, the nearest smaller and larger ones."""
    for sizes in (range(runs, max(runs - reach, 2) - 1, -1), range(runs + 1, runs + reach + 1)):
        array = next((array for size in sizes if (array := make(size)) is not None), None)
        if array is not None:
            yield array
            if len(array) == runs:
                return


def _foldover(runs: int, width: int) -> Ints | None:
    """Two levels, with main effects free of two-factor interactions."""
    half = None if runs % 2 else orthogonal_array(runs // 2, (2,) * (width - 1))
    if half is None:
        return None
    half = np.pad(half, ((0, 0), (1, 0)))
    return np.vstack([half, 1 - half])


def _conference_foldover(runs: int, width: int) -> Ints | None:
    """Three levels: a definitive screening design (Xiao, Lin and Bai, 2012)."""
    half = conference(runs // 2) if runs % 2 and width <= runs // 2 else None
    if half is None:
        return None
    return 1 + np.vstack([half, -half, 0 * half[:1]])[:, :width]
