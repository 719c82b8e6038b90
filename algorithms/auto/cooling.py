"""Exact designs for large models: long coordinate tabu searches whose tenure falls.

The tenure acts as a temperature. A large design gains order slowly, and a search that goes back to
its best design loses that gain, so each generation goes on from where the last one ended.

In the second half of a cooling, an island takes up a migrant that beats its own last generation,
much as in population annealing (Hukushima and Iba, 2003). Earlier, a lead says little, and islands
that followed it would lose their separate chances of a far better family of designs.
"""

import numpy as np

from algorithms.auto import effort, exchanges, starts
from algorithms.auto.base import target_loss
from algorithms.auto.exact import ExactSolver, ExactState
from algorithms.constructions.starts import factorial_cores
from algorithms.task import Task
from problems.arrays import Floats
from problems.kinds.problem import Problem

_COOLING, _PERTURBING = 21, 3  # generations of the first round; round n has n times as many
_TENURES = (0.75, 0.2)  # for each parameter, at the start and at the end of a cooling
_CORE_TENURE = 0.4
_CONSTRUCTION_JOINS = 14  # the generation at which a start that is still ahead counts as a migrant


class CoolingSolver(ExactSolver):
    """A round cools a random start, and then perturbs the best design of all rounds."""

    def default_generations(self, problem: Problem) -> int:
        """The whole rounds that come nearest to the usual work."""
        rounds = max(1, round(np.sqrt(2 * effort.default_generations(problem) / _round(1)) - 0.5))
        return sum(_round(number) for number in range(1, rounds + 1))

    def migration_interval(self, problem: Problem) -> int:
        return 1

    def start(self, task: Task, rng: np.random.Generator) -> ExactState:
        """A fraction of resolution V, once completed, can be far ahead of any random start."""
        state, problem = super().start(task, rng), task.problem
        for core in factorial_cores(problem):
            if state.finished is None and task.remaining > 1:
                points = starts.at_random(problem, core, effort.candidates(problem)[0], rng)
                self._continue(state, task, points, _CORE_TENURE, _note_elite(state)[1])
        return state

    def step(self, state: ExactState, task: Task) -> None:
        number, stage = _place(task.generation)
        stages, elite = number * _COOLING, _note_elite(state)
        if stage >= stages:
            if stage == stages:
                state.members[:], state.losses[:] = elite
            self._perturb(state, task)
            return
        if task.generation == _CONSTRUCTION_JOINS:
            state.members[1], state.losses[1] = elite
        leading = state.losses.argmin()
        has_better_migrant = leading > 0  # a migrant never takes the first slot
        if not stage:
            pool = effort.candidates(task.problem)[0]
            state.walk = starts.at_random(task.problem, pool[:0], pool, state.rng)
        elif state.walk is None or (has_better_migrant and stage >= stages // 2):
            state.walk = task.problem.decode(state.members[leading]).points
        tenure = np.geomspace(*_TENURES, stages)[stage]
        self._continue(state, task, state.walk, tenure, elite[1])

    def _continue(
        self, state: ExactState, task: Task, start: Floats, tenure: float, best: float
    ) -> None:
        problem = task.problem
        changes = effort.coordinate_changes(problem)
        assert changes is not None
        (points, trials), state.walk = exchanges.coordinate_walk(
            problem.relaxation,
            changes,
            start,
            effort.coordinate_moves(problem, changes)[0],
            task.remaining - 1,
            tenure,
            state.rng,
            target_loss(task),
        )
        task.count(trials)
        if scored := self._score(state, task, points, best, fresh=False):
            # Islands are compared by where they are now, so no older design stays a member.
            state.members[:], state.losses[:] = scored


def _note_elite(state: ExactState) -> tuple[Floats, float]:
    leading = state.losses.argmin()
    if state.elite is None or state.losses[leading] < state.elite[1]:
        state.elite = state.members[leading].copy(), float(state.losses[leading])
    return state.elite


def _round(number: int) -> int:
    return number * (_COOLING + _PERTURBING)


def _place(generation: int) -> tuple[int, int]:
    """The round that a generation is in, from 1, and its stage in that round, from 0."""
    number = 1
    while generation >= _round(number):
        generation, number = generation - _round(number), number + 1
    return number, generation
