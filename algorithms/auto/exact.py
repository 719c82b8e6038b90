"""Exact designs: a population of exchange searches, refined where factors are continuous.

A generation takes one start, which is random, a rounded approximate design or a perturbed member,
through tabu search or annealing. The members are the best distinct designs so far.
"""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from algorithms.auto import effort, exchanges, refinement, starts
from algorithms.auto.base import Solver, SolverState, afford, tally, target_loss
from algorithms.constructions.starts import constructed_starts
from algorithms.task import Task
from problems.arrays import Floats
from problems.convex import optimum
from problems.convex.relaxation import Relaxation
from problems.criteria.determinant import Determinant
from problems.criteria.trace import Surrogate
from problems.design import Design
from problems.kinds.problem import Problem
from problems.value_scale import NO_VALUE

_MEMBERS = 8
_RANDOM, _ROUNDED, _PERTURBED = range(3)  # the kinds of start, which take turns
# The share of the runs that an annealing's first sweep moves. A better start is disturbed less.
_MOVE_RATES = {_RANDOM: 0.3, _ROUNDED: 0.25, _PERTURBED: 0.12}
_POLISH_RATE = 0.08
_POLISH_STARTS = 6
_REPLACED = (0.05, 0.4)  # the share of its runs that a perturbed member loses
_SAME = 1e-7  # designs that differ by less in efficiency count as one
_ANNEALED_SHARE = 0.3  # of the starts on a short list, since it finds what tabu search misses
_OTHER_SEARCH_EVERY = 13  # generations, since some optima are far from any path of single changes
_GREEDY_SWEEPS = 4
_ROUGH_GAP = 3e-3


@dataclass(kw_only=True, eq=False)
class ExactState(SolverState):
    """`guide` is a rough approximate optimum, found when it is first needed.

    A search that spans generations has got to `walk`. `elite` is its best member, with the loss.
    """

    guide: Design | None = None
    walk: Floats | None = None
    elite: tuple[Floats, float] | None = None


class ExactSolver(Solver[ExactState]):
    def default_generations(self, problem: Problem) -> int:
        return effort.default_generations(problem)

    def agreement(self, problem: Problem) -> int:
        """The fresh starts that must agree. A larger model has local optima that draw most."""
        return max(10, problem.relaxation.model.size**2 // 6)

    def exchanged(self, state: ExactState, task: Task, points: Floats, rate: float) -> Floats:
        """The local search on a start, of whose runs about the share `rate` may move at first."""
        return _exchange(state, task, points, rate)

    def refined(self, task: Task, design: Design, best_loss: float) -> Design:
        return refinement.refined(task, design, best_loss)

    def start(self, task: Task, rng: np.random.Generator) -> ExactState:
        problem = task.problem
        pool = problem.relaxation.space.informative_points
        drawn = Design(starts.at_random(problem, pool[:0], pool, rng))
        built = list(constructed_starts(task, drawn)) if problem.requirements is None else []
        if built and _is_approximate_optimum(problem.relaxation, Design(built[0])):
            return replace(self._begin(task, Design(built[0]), rng), finished="certified")
        state = self._begin(task, drawn, rng)
        for points in built:
            if state.finished is None and task.remaining > 1:
                self._improve(state, task, points, 0.0, fresh=False)
        return state

    def _begin(self, task: Task, design: Design, rng: np.random.Generator) -> ExactState:
        loss = refinement.careful_loss(task.problem, design)
        task.count(1)
        task.offer(design, loss)
        members = np.tile(task.problem.encode(design), (_MEMBERS, 1))
        return ExactState(rng=rng, members=members, losses=np.full(_MEMBERS, loss))

    def step(self, state: ExactState, task: Task) -> None:
        problem, rng, turn = task.problem, state.rng, task.generation % 3
        is_first_rounding, deserves_guide = task.generation == _ROUNDED, effort.is_guided(problem)
        if turn == _ROUNDED and not deserves_guide and task.generation > _MEMBERS:
            turn = _PERTURBED
        if turn == _ROUNDED and state.guide is None and deserves_guide:
            state.guide = _guide(state, task)
        if turn == _ROUNDED and state.guide is not None:
            points = starts.from_approximate(
                problem, state.guide, None if is_first_rounding else rng
            )
        else:
            kept = _part_of_member(state, problem) if turn == _PERTURBED else problem.existing[:0]
            points = starts.at_random(problem, kept, _pool(problem, state), rng)
        rate = 0.0 if is_first_rounding else _MOVE_RATES[turn]
        self._improve(state, task, points, rate, fresh=turn != _PERTURBED)

    def polish(self, task: Task, design: Design, rng: np.random.Generator) -> None:
        state = self._begin(task, design, rng)
        self._improve(state, task, design.points, 0.0, fresh=False)
        for _ in range(_POLISH_STARTS):
            self._perturb(state, task)

    def _perturb(self, state: ExactState, task: Task) -> None:
        """Search again from a part of a good member."""
        kept = _part_of_member(state, task.problem)
        points = starts.at_random(task.problem, kept, _pool(task.problem, state), state.rng)
        self._improve(state, task, points, _POLISH_RATE, fresh=False)

    def _improve(
        self, state: ExactState, task: Task, points: Floats, rate: float, fresh: bool
    ) -> None:
        points = self.exchanged(state, task, points, rate)
        if (scored := self._score(state, task, points, state.losses.min(), fresh)) is None:
            return
        member, loss = scored
        # Members that start as copies make room first, since they are the worst.
        if loss < state.losses.max() and np.abs(state.losses - loss).min() > _margin(task, loss):
            slot = state.losses.argmax()
            state.members[slot], state.losses[slot] = member, loss

    def _score(
        self, state: ExactState, task: Task, points: Floats, best: float, fresh: bool
    ) -> tuple[Floats, float] | None:
        """Finish and offer a search's result. Returns it as a member, if the budget can pay."""
        problem, design = task.problem, Design(points)
        if problem.region.continuous.any():
            design = self.refined(task, design, best)
        if not afford(state, task, 1):
            return None
        design = Design(problem.allowed(design.points))
        loss = problem.design_loss(design)
        loss = refinement.careful_loss(problem, design) if loss < best else loss
        task.offer(design, loss)
        if loss < NO_VALUE:
            margin = _margin(task, loss)
            tally(state, task, loss, fresh, margin, self.agreement(problem))
            if loss < best - margin and _is_approximate_optimum(problem.relaxation, design):
                state.finished = "certified"
        return problem.encode(design), loss


def _margin(task: Task, loss: float) -> float:
    return _SAME * task.problem.value_scale.unit(min(loss, NO_VALUE))


def _part_of_member(state: ExactState, problem: Problem) -> Floats:
    """A good member without some of its runs, or the runs that it shares with a like member."""
    rng, runs, order = state.rng, problem.slots, state.losses.argsort(kind="stable")
    ranks = rng.integers(len(order), size=(2, 3)).min(axis=1)
    points, other = (problem.decode(state.members[order[rank]]).points for rank in ranks)
    shared = Counter(map(tuple, points.tolist())) & Counter(map(tuple, other.tolist()))
    if runs / 2 < shared.total() < runs:
        return np.array(list(shared.elements()))
    lost = 1 + int(rng.uniform(*_REPLACED) * min(runs, 3 * problem.relaxation.model.size))
    return points[rng.permutation(runs)[lost:]]


def _exchange(state: ExactState, task: Task, points: Floats, rate: float) -> Floats:
    """By rank-one updates where they apply. Elsewhere they give a start, under a like criterion."""
    problem, rng = task.problem, state.rng
    relaxation = problem.relaxation
    changes = effort.coordinate_changes(problem)
    if changes is not None and rate and task.generation % _OTHER_SEARCH_EVERY != 1:
        moves = effort.coordinate_moves(problem, changes)[0]
        points, trials = exchanges.by_coordinate_tabu(
            relaxation, changes, points, moves, task.remaining - 1, rng, target_loss(task)
        )
        task.count(trials)
        return points
    if exchanges.has_rank_one_updates(relaxation):
        points = _by_updates(state, task, relaxation, points, rate)
        if relaxation.model.tape is not None:
            return points
    elif relaxation.model.rows_per_run == 1 and rate:
        points = _by_updates(state, task, _surrogate(relaxation, state), points, rate)
    # A temperature near the efficiency that one run holds lets about `rate` of the runs move.
    hot, sweeps = (
        rate * rng.uniform(0, 0.5) / problem.slots,
        effort.rescoring_sweeps(relaxation, problem.slots)[0],
    )
    cooling = hot * np.geomspace(1, 0.1, sweeps - 2)
    temperatures = np.append(cooling if rate else [], np.zeros(_GREEDY_SWEEPS))
    points, trials = exchanges.by_rescoring(
        relaxation,
        points,
        _pool(problem, state),
        temperatures,
        task.remaining - 1,
        rng,
        problem.repeats,
    )
    task.count(trials)
    return points


def _surrogate(relaxation: Relaxation, state: ExactState) -> Relaxation:
    """The determinant, or the trace that has the softened criterion's gradient at a fair design."""
    criterion, model = relaxation.criterion, relaxation.model
    fair = state.guide or Design(relaxation.space.spanning_points)
    inverse = relaxation.quick_inverse(model.rows(fair.points), fair.shares)
    if inverse is None or state.rng.random() < 1 / 3:
        return relaxation.under(Determinant(replace(criterion.setting, model=model)))
    directions = criterion.expand(inverse, 10 ** state.rng.uniform(-2, 0)).directions
    upper = np.linalg.inv(inverse.root)
    return relaxation.under(Surrogate(criterion, upper.mT @ upper @ directions))


def _by_updates(
    state: ExactState, task: Task, relaxation: Relaxation, points: Floats, rate: float
) -> Floats:
    """Tabu search where the candidates are few enough, and annealing where they are not."""
    problem, rng, model = task.problem, state.rng, relaxation.model
    runs, pool = problem.slots, _pool(problem, state)
    table = (runs + model.size) * len(pool) * model.draws * effort.forms(relaxation)
    listed = effort.candidates(problem)[1] and table <= 3 * effort.TABU_TABLE
    # A start under another criterion need not be searched to the end.
    share = 1.0 if relaxation is problem.relaxation else 0.25
    if not listed or (rate and task.generation and rng.random() < _ANNEALED_SHARE):
        sweeps = effort.sweeps_in(task.generation, problem, relaxation)
        # No one rate of moves suits every problem, so each generation draws its own.
        hot, cool = rate * np.cumprod(rng.uniform([0.5, 0.05], [1.5, 0.6]))
        cooling = np.geomspace(hot, cool, int(share * sweeps)) if rate else np.empty(0)
        rates = np.append(cooling, np.zeros(_GREEDY_SWEEPS))
        points, trials = exchanges.by_annealing(
            relaxation, points, pool, rates, task.remaining - 1, rng, problem.repeats
        )
        task.count(trials)
        moves = runs if listed else 0
    else:
        moves = int(np.clip(share * effort.TABU_WORK / table, runs, 2 * model.size**2 + runs))
    if moves:
        points, trials = exchanges.by_tabu(
            relaxation, points, pool, moves, task.remaining - 1, rng, problem.repeats
        )
        task.count(trials)
    return points


def _pool(problem: Problem, state: ExactState) -> Floats:
    points, is_grid = effort.candidates(problem)
    if state.guide is None or (is_grid and not problem.region.continuous.any()):
        return points
    # Annealing draws from the pool at random, so there the guide's points are made common.
    copies = 1 if is_grid else len(points) // len(state.guide.points) + 1
    return np.vstack([points, np.tile(state.guide.points, (copies, 1))])


def _guide(state: ExactState, task: Task) -> Design | None:
    relaxation = task.problem.relaxation
    size = relaxation.model.size
    search = optimum.begin(relaxation, optimum.spanning_design(relaxation, state.rng))
    precise = task.problem.slots >= 3 * size or relaxation.has_corners
    for _ in range(optimum.ROUNDS if size <= 2 * effort.GUIDED_SIZE else 5):
        optimum.improve(relaxation, search)
        if search.evaluations >= task.remaining:
            return None
        if search.finished or (not precise and search.gap < _ROUGH_GAP):
            break
    task.count(search.evaluations)
    return search.design


def _is_approximate_optimum(relaxation: Relaxation, design: Design) -> bool:
    """Whether the design meets the equivalence theorem, so that nothing can beat it."""
    # A little softness shares the sensitivity evenly among cases that tie.
    relaxation = relaxation.settled(design)
    sensitivity = relaxation.quick_sensitivity(design, 1e-9)

    def meets(height: float) -> bool:
        return sensitivity.efficiency(height) > 1 - _SAME

    return meets(sensitivity(design.points).max()) and meets(
        relaxation.space.surveyor.maximum(sensitivity, design.points)[1]
    )
