"""`auto`: hands each kind of problem to its own method."""

from importlib import import_module
from typing import Any

import numpy as np

from algorithms.auto import starts
from algorithms.auto.base import Solver
from algorithms.budget import Budget
from algorithms.protocol import Algorithm, State
from algorithms.search import Search, best_design
from algorithms.task import Task
from problems.design import Design
from problems.kinds.problem import Problem

# Imported when first asked for, since a command needs one and should not wait for all.
_SOLVERS = {
    "approximate": "approximate:ApproximateSolver",
    "exact": "exact:ExactSolver",
    "cooled": "cooling:CoolingSolver",
    "limited": "limited:LimitedSolver",
    "grouped": "grouped.solver:GroupedSolver",
    "coverage": "coverage:CoverageSolver",
    "maximin": "maximin:MaximinSolver",
    "maxpro": "maxpro:MaxProSolver",
    "latin_maximin": "latin:LatinMaximinSolver",
    "latin_maxpro": "latin:LatinMaxProSolver",
    "definitive": "screening:ScreeningSolver",
    "objective": "objective:ObjectiveSolver",
}


def solver_for(problem: Problem) -> Solver[Any]:
    """The method for the problem's structure."""
    structure: str = problem.structure
    if structure == "exact" and import_module("algorithms.auto.effort").is_cooled(problem):
        structure = "cooled"
    module, _, name = _SOLVERS[structure].partition(":")
    solver: Solver[Any] = getattr(import_module(f"algorithms.auto.{module}"), name)()
    return solver


class Auto(Algorithm[State]):
    """It has no settings. Its default budget is in work, so its results repeat."""

    def start(self, task: Task, rng: np.random.Generator) -> State:
        problem = task.problem
        state: State = solver_for(problem).start(task, rng)
        if problem.sizing is not None:
            # The search that settled the size was this one's. A design that has the power is kept.
            task.offer(
                problem.sizing.design, problem.design_loss(problem.sizing.design), replace=True
            )
            state.finished = "converged" if task.default_budget and problem.sizing.powers else None
        return state

    def step(self, state: State, task: Task) -> None:
        solver_for(task.problem).step(state, task)

    def default_generations(self, problem: Problem) -> int:
        return solver_for(problem).default_generations(problem)

    def migration_interval(self, problem: Problem) -> int:
        return solver_for(problem).migration_interval(problem)

    def cost(self, problem: Problem, state: State | None) -> int:
        return solver_for(problem).cost(problem, state)

    def curves(self, state: State) -> dict[str, float]:
        return dict(getattr(state, "figures", {}))


def polish_design(
    problem: Problem, design: Design, seed: int, stream: int = 1
) -> tuple[Design, int]:
    """Another algorithm's design finished by auto's local methods, and the evaluations taken."""
    search = Search(seed)
    task = Task(problem, Budget(), search.ledger)
    solver_for(problem).polish(task, design, np.random.default_rng([seed, stream]))
    polished = design if search.ledger.best is design else best_design(search, problem)
    return polished, search.ledger.evaluations


def round_design(problem: Problem, design: Design, seed: int) -> Design:
    """An approximate design as the problem's runs: rounded efficiently, then by exchanges."""
    start = Design(starts.from_approximate(problem, design, None))
    return problem.clean(polish_design(problem, start, seed, stream=2)[0])
