"""What an algorithm is: frozen settings, and a state that they move."""

from abc import abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict

from algorithms.migration import INTERVAL
from problems.arrays import Floats, Ints

if TYPE_CHECKING:
    from algorithms.task import Task
    from problems.kinds.problem import Problem


@dataclass(kw_only=True, eq=False)
class State:
    """All that changes during a search. Subclass it to hold more; it must pickle.

    `members` (population, variables) and their `losses` are what islands exchange; a search
    without such a population leaves them empty. Set `finished` to a reason to end the run.
    """

    rng: np.random.Generator
    members: Floats = field(default_factory=lambda: np.empty((0, 0)))
    losses: Floats = field(default_factory=lambda: np.empty(0))
    finished: str | None = None


S = TypeVar("S", bound=State)


class Algorithm(BaseModel, Generic[S]):
    """Settings as validated fields, with `start` and `step`. The other methods are optional."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @abstractmethod
    def start(self, task: "Task", rng: np.random.Generator) -> S:
        """The first state. All randomness must come from `rng`, which the state keeps."""

    @abstractmethod
    def step(self, state: S, task: "Task") -> None:
        """Move the state one generation, in place."""

    def check(self, problem: "Problem") -> None:
        """Raise ValueError, with the key and the mend, if these settings cannot solve it."""

    def default_generations(self, problem: "Problem") -> int:
        """The budget where the user gives none."""
        return 1000

    def migration_interval(self, problem: "Problem") -> int:
        """The generations between migrations where the user gives none."""
        return INTERVAL

    def cost(self, problem: "Problem", state: S | None) -> int:
        """The fewest evaluations that the next step takes; `start`'s if there is no state yet.

        A step whose size is not known beforehand stays within `task.remaining` by itself.
        """
        return 1 if state is None else max(1, len(state.members))

    def curves(self, state: S) -> dict[str, float]:
        """Figures of the inner state, logged as curves."""
        return {}

    def receive(self, state: S, slots: Ints, migrants: Floats, losses: Floats) -> None:
        """Put migrants in place of the members at `slots`."""
        state.members[slots] = migrants
        state.losses[slots] = losses
