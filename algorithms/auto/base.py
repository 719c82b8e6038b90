"""What auto's methods share."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from algorithms.protocol import Algorithm, S, State
from algorithms.task import Task
from problems.convex.support import round_settings
from problems.design import Design
from problems.kinds.problem import Problem
from problems.region.region import Region


@dataclass(kw_only=True, eq=False)
class SolverState(State):
    """`figures` are logged as curves. `record` is the best loss, which `hits` fresh starts met."""

    figures: dict[str, float] = field(default_factory=dict)
    record: float = np.inf
    hits: int = 0


class Solver(Algorithm[S]):
    """An algorithm that can also finish a given design."""

    @abstractmethod
    def polish(self, task: Task, design: Design, rng: np.random.Generator) -> None:
        """Offer the design, and whatever better one lies near it."""

    def cost(self, problem: Problem, state: S | None) -> int:
        return 1


def afford(state: State, task: Task, evaluations: int) -> bool:
    """Count a piece of work. If the budget cannot pay, the run ends without its result."""
    if evaluations > task.remaining:
        state.finished = "evaluations"
        return False
    task.count(evaluations)
    return True


def tally(
    state: SolverState, task: Task, loss: float, fresh: bool, margin: float, enough: int
) -> None:
    """End a run that has no budget of the user's once enough fresh starts agree on the best."""
    if loss < state.record - margin:
        state.hits = 0
    state.hits += fresh and loss <= state.record + margin
    state.record = min(state.record, loss)
    state.figures["agreeing_starts"] = state.hits
    if task.default_budget and state.hits >= enough:
        state.finished = "converged"


def target_loss(task: Task) -> float:
    """The loss at which the user's budget ends the run, if nothing else is asked of a design."""
    problem, target = task.problem, task.budget.target
    return -np.inf if target is None or problem.requirements else problem.loss_of(target)


def rounded(region: Region, design: Design, loss: Callable[[Design], float]) -> Design:
    """The design with settings such as 0.4999999 made round, if that costs nothing."""
    points = round_settings(region, design.points, 2e-5)
    trial = Design(points, design.weights)
    return trial if loss(trial) <= loss(design) + 1e-12 else design
