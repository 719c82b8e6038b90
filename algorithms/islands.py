"""What one island does at a migration, and how islands share a budget and a result."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from algorithms.budget import Budget
from algorithms.migration import Migrants, Migration
from algorithms.protocol import Algorithm
from algorithms.search import Search
from problems.design import Design


def island_budget(budget: Budget, islands: int, island: int) -> Budget:
    """Evaluations are shared out evenly; every other limit holds for each island."""
    if budget.evaluations is None:
        return budget
    share, rest = divmod(budget.evaluations, islands)
    return budget.model_copy(update={"evaluations": share + (island < rest)})


def emigrants(search: Search, migration: Migration) -> Migrants | None:
    """Who leaves now. None if the search keeps no population."""
    state = search.state
    if state is None or not len(state.members):
        return None
    slots = migration.leaving(state.losses, search.seed, search.ledger.generation, search.stream)
    return Migrants(state.members[slots], state.losses[slots])


def settle(
    search: Search, algorithm: Algorithm[Any], migration: Migration, arrivals: Sequence[Migrants]
) -> None:
    """Take in migrants. They keep their losses, so they cost no evaluation."""
    state, ledger = search.state, search.ledger
    if state is None or not arrivals:
        return
    members = np.concatenate([group.members for group in arrivals])
    losses = np.concatenate([group.losses for group in arrivals])
    slots, taken = migration.placing(
        state.losses, losses, search.seed, ledger.generation, search.stream
    )
    if not len(slots):
        return
    algorithm.receive(state, slots, members[taken], losses[taken])
    first = taken[0]
    if losses[first] < ledger.best_loss and not isinstance(ledger.best, Design):
        ledger.best_loss, ledger.best = float(losses[first]), members[first].copy()


def leader(searches: Sequence[Search]) -> Search:
    """The island with the best design; of equals, the first."""
    return min(searches, key=lambda search: (search.ledger.best is None, search.ledger.best_loss))
