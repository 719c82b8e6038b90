"""How much `auto` spends on an exact design. Work is counted, never timed, so a seed repeats."""

from functools import lru_cache

import numpy as np

from algorithms.auto import exchanges
from algorithms.auto.coordinate_tabu import Changes
from problems.arrays import Floats
from problems.convex.relaxation import Relaxation
from problems.formula.graph import degree
from problems.kinds.problem import Problem
from problems.region.probes import grid
from problems.region.refine import moves_blends_at_once

GENERATIONS = 75
"""The default budget, unless generations are dear."""
TABU_WORK = 1.5e8
"""Table entries that a tabu search visits: about a twentieth of a second."""
TABU_TABLE = 6e5
"""Runs times candidates times draws for which the tables stay in the processor's cache."""
ANNEALING_WORK = 6e8
"""Multiplications in an annealing, which takes about as long."""
GUIDED_SIZE = 30
"""A larger model's approximate optimum is dear, and says little about few runs."""

_COOLED_SIZE = 40  # a smaller model's best design is found sooner by many short searches
_LEAST_GENERATIONS = 9  # three of each kind of start
_TRIAL_OVERHEAD = 300  # proposing a trial and computing its row, in multiplications
_CONSTRAINT_WORK = 12  # one operation of a constraint on one trial, in multiplications
_RESCORING_WORK = 1.5e8  # fewer than annealing's, since small factorisations do not vectorise
_RESCORING_OVERHEAD = 2e5  # the calls into NumPy for one run
_RESCORED_GENERATIONS = 30
_COORDINATE_WORK = 1.6e8  # table entries times parameters in a coordinate tabu search
_SHORT_GENERATIONS = 240  # the default budget of those, which are a third as long as the others
_COORDINATE_SIZE = 16  # a smaller model is solved as soon by trying every exchange
_COORDINATE_LEVELS = 7
_LONGER_EVERY = 25  # generations; what short annealings can find, they find early
_BLEND_SWEEPS = 12  # where gradient steps move all components, more gave no better designs
_GRID_POINTS = 60  # for each parameter; a finer grid gains nothing that refinement does not


def default_generations(problem: Problem) -> int:
    relaxation = problem.relaxation
    if (changes := coordinate_changes(problem)) is not None:
        moves, work = coordinate_moves(problem, changes)
        most = _SHORT_GENERATIONS // (3 if problem.region.continuous.any() else 1)
        affordable = _SHORT_GENERATIONS * _COORDINATE_WORK / (moves * work)
    elif exchanges.has_rank_one_updates(relaxation) and relaxation.model.tape is not None:
        sweeps, work = annealing_sweeps(relaxation, problem.slots)
        affordable, most = GENERATIONS * ANNEALING_WORK / (sweeps * work), GENERATIONS
    else:
        sweeps, work = rescoring_sweeps(relaxation, problem.slots)
        most = _RESCORED_GENERATIONS
        affordable = most * _RESCORING_WORK / (sweeps * work)
    return int(np.clip(affordable, _LEAST_GENERATIONS, most))


def is_guided(problem: Problem) -> bool:
    """Whether some starts are rounded from an approximate optimum."""
    size = problem.relaxation.model.size
    return bool(size <= GUIDED_SIZE or problem.slots >= 3 * size or problem.relaxation.totals)


def is_cooled(problem: Problem) -> bool:
    """Whether a few long coordinate tabu searches suit the problem better than many short ones.

    On factors with two levels they do not.
    """
    if problem.relaxation.model.size <= _COOLED_SIZE or is_guided(problem) or problem.requirements:
        return False
    changes = coordinate_changes(problem)
    return changes is not None and bool(np.median(changes.counts) > 2)


def forms(relaxation: Relaxation) -> int:
    """The cost of a rank-one trial, that of a determinant being 1."""
    targets = relaxation.criterion.exchange_targets
    return 3 if targets is None or targets.size else 1


def annealing_sweeps(relaxation: Relaxation, runs: int) -> tuple[int, int]:
    """The length of one annealing, and a sweep's work. Large problems get a few long ones."""
    model, (movable, jumps) = relaxation.model, exchanges.choices(relaxation.region)
    trial = forms(relaxation) * model.size**2 + _TRIAL_OVERHEAD
    checks = _CONSTRAINT_WORK * len(relaxation.region.constraints.values.code)
    work = runs * (len(movable) + jumps) * max(model.draws * trial, checks)
    least = np.clip(15 * ANNEALING_WORK / work, 4, min(200, 2 * model.size))
    return int(np.clip(ANNEALING_WORK / work, least, 2 * model.size**2 + 20)), work


def sweeps_in(generation: int, problem: Problem, relaxation: Relaxation) -> int:
    """The length of one generation's annealing, which grows as a run goes on."""
    region, (sweeps, work) = problem.region, annealing_sweeps(relaxation, problem.slots)
    longest = 1 if coordinate_changes(problem) else 1 + generation // _LONGER_EVERY
    is_free = region.continuous.all() and problem.requirements is None
    if is_free and moves_blends_at_once(region, problem.slots):
        sweeps = min(sweeps, _BLEND_SWEEPS)
    return sweeps * int(np.clip(10 * ANNEALING_WORK / (sweeps * work), 1, longest))


def rescoring_sweeps(relaxation: Relaxation, runs: int) -> tuple[int, int]:
    """The same for annealing that rescores each trial."""
    model, trials = relaxation.model, 3 * len(exchanges.choices(relaxation.region)[0])
    trial = relaxation.criterion.work + model.size**3 + _TRIAL_OVERHEAD * model.rows_per_run
    work = int(runs * ((trials + exchanges.JUMPS) * model.draws * trial + _RESCORING_OVERHEAD))
    return int(np.clip(_RESCORING_WORK / work, 3, 2 * model.size + 4)), work


def coordinate_moves(problem: Problem, changes: Changes) -> tuple[int, int]:
    """The length of one coordinate tabu search, and a move's work."""
    size = problem.relaxation.model.size
    work = problem.slots * len(changes.steps) * size
    return int(
        np.clip(
            _COORDINATE_WORK / work,
            min(30 * problem.slots, 10 * _COORDINATE_WORK / work),
            5 * size**2 + problem.slots,
        )
    ), work


@lru_cache(maxsize=4)
def coordinate_changes(problem: Problem) -> Changes | None:
    """The changes of a coordinate tabu search, if it suits the problem.

    That takes a determinant, and factors with a few levels each. Three serve a continuous factor
    in a quadratic model, whose best settings lie at them or near.
    """
    relaxation, region = problem.relaxation, problem.region
    model, is_free = relaxation.model, region.mixture is None and region.candidates is None
    if not (is_free and problem.repeats and model.tape and forms(relaxation) == model.draws == 1):
        return None
    counts, settings = [], np.full((len(region.factors), _COORDINATE_LEVELS), np.inf)
    for j, factor in enumerate(region.factors):
        count: float = len(factor.grid(99))
        if factor.levels is None:
            count = degree(model.graph, {factor.name}) + 1 if region.is_product else np.inf
        if count > (3 if factor.levels is None else _COORDINATE_LEVELS):
            return None
        counts.append(int(count))
        settings[j, : counts[-1]] = factor.grid(counts[-1])
    pairs = [(0, 0), *((j, step) for j, count in enumerate(counts) for step in range(1, count))]
    factors, steps = np.array(pairs).T.copy()
    return (
        Changes(factors, steps, np.array(counts), settings)
        if model.size >= _COORDINATE_SIZE
        else None
    )


@lru_cache(maxsize=4)
def candidates(problem: Problem) -> tuple[Floats, bool]:
    """Points to exchange with, and whether they are the region or a fair grid on it."""
    region, model = problem.region, problem.relaxation.model
    most = int(TABU_TABLE / ((problem.slots + model.size) * model.draws))
    listed = region.enumerate(max(most, 500)) if region.candidates is None else region.candidates
    if listed is not None:
        return listed, True
    pool = problem.relaxation.space.informative_points
    most = min(most, _GRID_POINTS * model.size)
    moving = max(int((region.upper > region.lower).sum()), 1)
    lattice = grid(region, most) if 3**moving <= most else None
    if lattice is None:
        return pool, False
    extra = pool[:: len(pool) // (most // 4 + 1) + 1] if not region.is_product else pool[:0]
    return np.unique(np.vstack([region.repair(lattice), extra]), axis=0), True
