"""Migration between islands: the routes, who leaves and who is replaced.

Every choice is drawn from the seed and the generation alone, so that neither timing nor the
islands' own random streams have a say.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, field_validator

from problems.arrays import Floats, Ints

Route = tuple[int, int]

INTERVAL = 100
"""The generations between migrations, unless the user or the algorithm asks for others."""

_ROUTES, _LEAVING, _ARRIVING = range(3)


@dataclass(frozen=True, eq=False)
class Migrants:
    """Copies of members, with their losses."""

    members: Floats
    losses: Floats


class Migration(BaseModel):
    """The settings of `parallel=islands`.

    Tasoulis's ring is topology=ring, selection=best and replacement=random, with a probability.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    islands: int = Field(4, ge=1, le=1024, strict=True)
    topology: Literal["ring", "fully_connected", "star", "random", "none"] = "ring"
    interval: int = Field(INTERVAL, ge=1, strict=True)
    migrants: int = Field(1, ge=0, strict=True)
    probability: float = Field(1.0, ge=0, le=1)
    selection: Literal["best", "random"] = "best"
    replacement: Literal["worst", "worst_if_better", "random"] = "worst"

    @field_validator("topology", mode="before")
    @classmethod
    def _expand(cls, name: object) -> object:
        return "fully_connected" if name == "full" else name

    def routes(self, seed: int, generation: int) -> list[Route]:
        """The (source, target) pairs in use at this generation."""
        rng = _stream(seed, _ROUTES, generation, 0)
        offered = self._topology(rng) if self.islands > 1 else []
        return [route for route in offered if rng.random() < self.probability]

    def leaving(self, losses: Floats, seed: int, generation: int, island: int) -> Ints:
        """The slots of the members that are copied to other islands."""
        if self.selection == "best":
            return np.argsort(losses, kind="stable")[: self.migrants]
        return _stream(seed, _LEAVING, generation, island).permutation(len(losses))[: self.migrants]

    def placing(
        self, losses: Floats, arriving: Floats, seed: int, generation: int, island: int
    ) -> tuple[Ints, Ints]:
        """The slots to fill, and which arrivals fill them. The island's best always stays."""
        others = np.argsort(losses, kind="stable")[:0:-1]
        if self.replacement == "random":
            others = _stream(seed, _ARRIVING, generation, island).permutation(others)
        taken = np.argsort(arriving, kind="stable")[: len(others)]
        slots = others[: len(taken)]
        if self.replacement == "worst_if_better":
            better = arriving[taken] < losses[slots]
            return slots[better], taken[better]
        return slots, taken

    def _topology(self, rng: np.random.Generator) -> list[Route]:
        count, islands = self.islands, range(self.islands)
        match self.topology:
            case "ring":
                return [(i, (i + 1) % count) for i in islands]
            case "fully_connected":
                return [(i, j) for i in islands for j in islands if i != j]
            case "star":
                return [route for i in islands[1:] for route in ((0, i), (i, 0))]
            case "random":
                return [(i, (i + int(rng.integers(1, count))) % count) for i in islands]
        return []


def _stream(seed: int, purpose: int, generation: int, island: int) -> np.random.Generator:
    key = (purpose, generation, island)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
