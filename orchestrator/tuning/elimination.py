"""The rule of a race, on plain arrays: F-race (Birattari et al. 2002), as in irace.

An instance is a problem with a seed. Contenders are ranked within each instance.
"""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from orchestrator.tuning.ranks import midranks
from problems.arrays import Floats

LEVEL = 0.05
FIRST_TEST = 5
"""The instances before the first test. Fewer make Friedman's approximation poor."""
_GROWTH = 5
"""A round adds a fifth to the instances so far: few tests, and enough runs for many workers."""
_SHORT_LIST, _LEAST_INSTANCES, _PATIENCE = 1 / 5, 20, 1.5
"""A race ends early once that share of its field is left, after that many instances, and when they
have grown by that factor since the last exit. Such equals would otherwise take half of all runs."""

Instance = tuple[str, int]


@dataclass(frozen=True)
class Exit:
    """The test at which a contender left. Ranks are means, among the `field` of that round."""

    round: int
    instances: int
    field: int
    rank: float
    best_rank: float
    p_value: float


class Elimination:
    """`alive` are the numbers of the contenders that remain, and `exits` tell of the others."""

    def __init__(
        self, contenders: int, instances: Sequence[Instance], *, may_end_early: bool = True
    ) -> None:
        self.may_end_early = may_end_early
        self.alive = list(range(contenders))
        self.exits: dict[int, Exit] = {}
        self._order = _shuffled(instances)
        self._losses = np.full((len(instances), contenders), np.nan)
        self._done = 0

    def rounds(self) -> Iterator[list[Instance]]:
        """The instances of each round. Call `add` for each, in order, before the next round."""
        problems, number = len({problem for problem, _ in self._order}), 0
        while self._done < len(self._order) and not self._is_settled(problems):
            number += 1
            size = max(FIRST_TEST - self._done, self._done // _GROWTH, 1)
            if problems <= FIRST_TEST:
                # Whole seeds, so that each of a few problems weighs the same in every test.
                size = problems * math.ceil(size / problems)
            yield self._order[self._done :][: size if len(self.alive) > 1 else None]
            if len(self.alive) > 1 and self._done >= FIRST_TEST:
                self._test(number)

    def add(self, losses: Floats) -> None:
        """The losses of those alive on the next instance. Only their order counts."""
        self._losses[self._done, self.alive] = losses
        self._done += 1

    def ranks(self) -> Floats:
        """Of those alive among themselves, with a row for each instance so far."""
        return np.array([midranks(row) for row in self._losses[: self._done, self.alive]])

    def _is_settled(self, problems: int) -> bool:
        last_exit = max((each.instances for each in self.exits.values()), default=0)
        return (
            self.may_end_early
            and 1 < len(self.alive) <= _SHORT_LIST * self._losses.shape[1]
            and self._done >= max(_LEAST_INSTANCES, problems, _PATIENCE * last_exit)
        )

    def _test(self, number: int) -> None:
        ranks = self.ranks()
        means, field = ranks.mean(axis=0), len(self.alive)
        for contender, mean, p in zip(self.alive, means, against_best(ranks), strict=True):
            if p < LEVEL:
                self.exits[contender] = Exit(number, self._done, field, mean, means.min(), p)
        self.alive = [contender for contender in self.alive if contender not in self.exits]


def against_best(ranks: Floats) -> Floats:
    """For each column, the two-sided p-value of its difference from the best one.

    It is that of Conover's (1999) comparison, but no less than that of Friedman's test of all.
    Two contenders get the exact sign test.
    """
    count, field = ranks.shape
    sums = ranks.sum(axis=0)
    behind = sums - sums.min()
    if not behind.any():
        return np.ones(field)
    if field == 2:
        wins, losses = (int((ranks[:, 0] == rank).sum()) for rank in (1, 2))
        p_value = min(1.0, 2 * special.bdtr(min(wins, losses), wins + losses, 0.5))
        return np.where(behind > 0, p_value, 1.0)
    total = ((ranks - (field + 1) / 2) ** 2).sum()
    between = ((sums - sums.mean()) ** 2).sum()
    overall = special.chdtrc(field - 1, (field - 1) * between / total)
    freedom = (count - 1) * (field - 1)
    error = math.sqrt(2 * max(count * total - between, 0) / freedom)
    pairwise = 2 * special.stdtr(freedom, -behind / error) if error else (behind == 0) * 1.0
    return np.asarray(np.maximum(overall, pairwise))


def _shuffled(instances: Sequence[Instance]) -> list[Instance]:
    """Seed by seed, the problems in an order of their own, lest the small ones decide alone."""
    return sorted(instances, key=lambda one: (one[1], hashlib.sha256(ascii(one).encode()).digest()))
