"""The local searches on an exact design. Each returns its points, and the trials that it made."""

import math

import numpy as np

from algorithms.auto.annealing import anneal
from algorithms.auto.coordinate_tabu import Changes, coordinate_tabu
from algorithms.auto.tabu import tabu_search
from algorithms.exchange.rescoring import log_losses
from algorithms.stream import draw_key
from problems.arrays import Floats, Ints, plain
from problems.convex import gradients
from problems.convex.relaxation import Relaxation
from problems.convex.support import clustered
from problems.design import Design
from problems.models.information import Inverse, compressed, invert_quickly
from problems.models.rows import stacked
from problems.region.refine import refine
from problems.region.region import Region
from problems.value_scale import NO_VALUE

Found = tuple[Floats, int]

JUMPS = 24
"""The points of the pool that each run tries in a sweep of rescoring."""

_RIDGE = 1e-7  # lets the exchanges start from a singular design, and end at one where that is best
_JUMPS_ALONE = 23  # where no single setting can change: with the run itself, 24 vector lanes
_TENURES = (0.25, 0.7)  # for each parameter; the best lay here on models of 21 to 92 parameters
_TIE_BREAK = 0.002
_PAST_TARGET = 1e-9  # in ln det, so that rounding error in the updates cannot end a search short
_MANY_RUNS = 50  # fewer are refined together quickly enough
_NEAR = (0.05, 0.005)  # of the ranges: runs this near may be replicates
_BLOCK = 32  # runs beside which the others' rows are compressed once


def has_rank_one_updates(relaxation: Relaxation) -> bool:
    """Whether tabu search and annealing can score exchanges."""
    return relaxation.criterion.exchange_targets is not None and relaxation.model.rows_per_run == 1


def fixed_rows(relaxation: Relaxation, points: Floats, ridge: bool = False) -> Floats:
    """On the scale of X'X, not of the information per run. A ridge is added where it is due."""
    rows = [relaxation.fixed_rows * math.sqrt(len(points) + len(relaxation.existing))]
    may_be_singular = relaxation.criterion.estimated is not None
    if ridge or may_be_singular or relaxation.design_loss(Design(points)) >= NO_VALUE:
        rows.append(relaxation.typical_root * math.sqrt(_RIDGE * len(points)))
    return np.concatenate(rows, axis=1)


def _inverse(relaxation: Relaxation, points: Floats) -> Inverse | None:
    rows = [stacked(relaxation.model.rows(points)), fixed_rows(relaxation, points)]
    return invert_quickly(np.concatenate(rows, axis=1))


def by_tabu(
    relaxation: Relaxation,
    points: Floats,
    pool: Floats,
    moves: int,
    allowed: float,
    rng: np.random.Generator,
    repeats: bool = True,
) -> Found:
    """Exchanges with the pool's points and the design's own, in at most `allowed` trials."""
    existing, targets = relaxation.existing, relaxation.criterion.exchange_targets
    everything = np.vstack([points, existing, pool])
    keys = (everything + 0.0).view(np.dtype((np.void, everything.itemsize * points.shape[1])))
    _, first, index = np.unique(keys.ravel(), return_index=True, return_inverse=True)
    candidates, runs = everything[first], len(points)
    moves = int(min(moves, allowed / (runs * len(candidates))))
    inverse = _inverse(relaxation, points)
    if inverse is None or targets is None or not moves:
        return points, 0
    banned = (
        ~relaxation.region.contains(candidates) if len(existing) else np.zeros(len(first), bool)
    )
    banned[index[runs : runs + len(existing)]] |= not repeats
    half = inverse.root.mT @ targets if targets.size else None
    rows = stacked(relaxation.model.rows(candidates)) @ inverse.root
    chosen = tabu_search(rows, half, index[:runs], banned, repeats, moves, rng)
    return candidates[chosen], moves * runs * len(candidates)


def by_coordinate_tabu(
    relaxation: Relaxation,
    changes: Changes,
    points: Floats,
    moves: int,
    allowed: float,
    rng: np.random.Generator,
    target_loss: float = -math.inf,
) -> Found:
    """The best design of a coordinate walk, with a tenure drawn at random."""
    tenure = np.exp(rng.uniform(*np.log(_TENURES)))
    return coordinate_walk(relaxation, changes, points, moves, allowed, tenure, rng, target_loss)[0]


def coordinate_walk(
    relaxation: Relaxation,
    changes: Changes,
    points: Floats,
    moves: int,
    allowed: float,
    tenure: float,
    rng: np.random.Generator,
    target_loss: float,
) -> tuple[Found, Floats]:
    """Changes of one setting at a time, from the nearest design on the levels, and where they end.

    The `tenure` is for each parameter. They end early at a design that reaches the `target_loss`.
    """
    region, tape, trials = (
        relaxation.region,
        relaxation.model.tape,
        len(points) * len(changes.steps),
    )
    best = np.abs(points[:, :, None] - changes.levels).argmin(axis=2)
    factors, moves = np.arange(points.shape[1]), int(min(moves, allowed / trials))
    noise = np.exp(_TIE_BREAK * rng.gumbel(size=2 * trials)).astype(np.float32)
    # The first moves mend a poor start, whose inverse is too rough to go on with.
    made = 0
    for length in (min(len(points), moves), max(moves - len(points), 0)):
        start, last = changes.levels[factors, best], best
        inverse = _inverse(relaxation, start)
        if inverse is None or tape is None:
            return (points, 0), points
        best, taken = coordinate_tabu(
            tape,
            region.constraints.values,
            changes,
            last,
            inverse.root[0] @ inverse.root[0].T,
            noise,
            int(relaxation.model.size * tenure),
            length,
            relaxation.design_loss(Design(start)) - target_loss + _PAST_TARGET,
            draw_key(rng),
        )
        made += taken
    return (changes.levels[factors, best], made * trials), changes.levels[factors, last]


def choices(region: Region) -> tuple[Ints, int]:
    """The factors that annealing changes one at a time, and how many jumps it tries beside."""
    if region.candidates is not None or region.constraints.equalities:
        return np.empty(0, np.int64), _JUMPS_ALONE
    movable = np.flatnonzero(region.upper > region.lower)
    # Jumps fill the vector lanes to a multiple of four. Among many factors they are seldom taken.
    return movable, 4 + (3 - len(movable)) % 4 if len(movable) < 12 or not region.is_product else 1


def by_annealing(
    relaxation: Relaxation,
    points: Floats,
    pool: Floats,
    rates: Floats,
    allowed: float,
    rng: np.random.Generator,
    repeats: bool = True,
) -> Found:
    """A sweep for each of the `rates`, or as many of the last ones as `allowed` trials pay for."""
    region, model = relaxation.region, relaxation.model
    tape, targets = model.tape, relaxation.criterion.exchange_targets
    movable, jumps = choices(region)
    sweep = len(points) * (len(movable) + jumps)
    rates = rates[len(rates) - int(min(len(rates), allowed / sweep)) :]
    inverse = _inverse(relaxation, points)
    if inverse is None or tape is None or targets is None or not len(rates):
        return points, 0
    best = anneal(
        tape,
        model.varying,
        region.constraints.values,
        region.constraints.allowance,
        region.lattice,
        movable,
        plain(pool),
        jumps,
        np.vstack([points, relaxation.existing]),
        len(points),
        repeats,
        inverse.root.mT.copy(),
        plain(targets.mT @ inverse.root),
        plain(rates),
        draw_key(rng),
    )
    return best, sweep * len(rates)


def by_rescoring(
    relaxation: Relaxation,
    points: Floats,
    pool: Floats,
    temperatures: Floats,
    allowed: float,
    rng: np.random.Generator,
    repeats: bool = True,
) -> Found:
    """Annealing for any criterion and model: a sweep at each temperature, in log losses.

    The sweeps at zero end once one of them changes nothing.
    """
    points, fixed, spent = points.copy(), fixed_rows(relaxation, points), 0
    best, least = points.copy(), np.inf
    for temperature in temperatures:
        trials = proposals(relaxation.region, points, pool, rng)
        if spent + (cost := trials.shape[0] * trials.shape[1]) > allowed:
            break
        spent, before, rows = spent + cost, least, relaxation.model.rows(points)
        for block in np.array_split(rng.permutation(len(points)), len(points) // _BLOCK + 1):
            rest = stacked(np.delete(rows, block, axis=1))
            rest = compressed(np.concatenate([rest, fixed], axis=1))
            offered = relaxation.model.rows(trials[block].reshape(-1, points.shape[1]))
            for run, joining in zip(block, np.split(offered, len(block), axis=1), strict=True):
                others = np.concatenate([rest, stacked(rows[:, block[block != run]])], axis=1)
                losses = log_losses(relaxation, joining, others)
                if not repeats:
                    taken = np.vstack([points, relaxation.existing])
                    losses[1:][(trials[run, 1:, None] == taken).all(axis=2).any(axis=1)] = np.inf
                losses[0] -= 1e-11
                pick = np.argmin(losses - temperature * rng.gumbel(size=len(losses)))
                points[run], rows[:, run] = trials[run, pick], joining[:, pick]
                if losses[pick] < least - 1e-10:
                    best, least = points.copy(), losses[pick]
        if not temperature and least == before:
            break
    return best, spent


def proposals(region: Region, points: Floats, pool: Floats, rng: np.random.Generator) -> Floats:
    """For each run: itself, three new settings of each factor, and some points of the pool."""
    (runs, width), movable = points.shape, choices(region)[0]
    jumps = pool[rng.integers(len(pool), size=(runs, JUMPS))]
    if len(pool) <= 2 * JUMPS:
        jumps = np.broadcast_to(pool, (runs, *pool.shape))
    shape, here = (runs, len(movable)), region.scaled(points)[:, movable]
    near = here + rng.uniform(-0.5, 0.5, shape) * 0.5 ** rng.integers(6, size=shape)
    shares = np.hstack([rng.integers(3, size=shape) / 2, rng.random(shape), near])
    changed, factor = np.repeat(points[:, None], shares.shape[1], axis=1), np.tile(movable, 3)
    changed[:, np.arange(len(factor)), factor] = region.lower[factor] + shares * region.span[factor]
    if changed.size:
        changed = region.repair(changed.reshape(-1, width)).reshape(changed.shape)
    return np.concatenate([points[:, None], changed, jumps], axis=1)


def _joined(relaxation: Relaxation, points: Floats) -> Design:
    """Near runs as one point with a weight, if they are many and that costs nothing.

    Under constraints, a step's work grows with the cube of the points that move together.
    """
    design, region = Design(points), relaxation.region
    if region.is_product or len(points) < _MANY_RUNS:
        return design
    for within in _NEAR:
        joined = clustered(region, design, within)
        if 2 * len(joined.points) > len(points):
            break
        runs = Design(_as_runs(joined.points, joined.shares, len(points)))
        if relaxation.log_loss(runs) <= relaxation.log_loss(design) + 1e-10:
            return joined
    return design


def _as_runs(points: Floats, shares: Floats, runs: int) -> Floats:
    return np.repeat(points, np.rint(shares * runs).astype(int), axis=0)


def by_gradient(
    relaxation: Relaxation,
    points: Floats,
    iterations: int,
    softness: float = 0.0,
    repeats: bool = True,
) -> Found:
    """Quasi-Newton steps on all continuous settings at once."""
    design, calls = _joined(relaxation, points) if repeats else Design(points), 0
    shares = design.shares

    def loss(moved: Floats, extra: Floats) -> tuple[float, Floats, Floats]:
        nonlocal calls
        calls += 1
        return *gradients.smooth_loss(relaxation, moved, shares, None, softness)[:2], extra

    reach = gradients.reach(relaxation, design)
    moved = refine(relaxation.region, loss, design.points, None, iterations, reach)[0]
    moved = _as_runs(moved, shares, len(points))
    if not repeats:
        moved = relaxation.region.distinct(moved, relaxation.existing)
    # Softened steps may lose a little on the way to a better corner.
    better = relaxation.log_loss(Design(moved)) < relaxation.log_loss(Design(points)) + softness
    return moved if better else points, calls
