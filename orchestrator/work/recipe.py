"""A run as plain data, complete enough to be carried out on another machine."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from pydantic import BaseModel

from algorithms.budget import Budget
from algorithms.measures import Measures
from algorithms.migration import INTERVAL, Migration
from algorithms.registry import make_algorithm
from orchestrator.store import release_0_1_0
from problems.certificates.effort import Prove
from problems.files.source import ProblemSource

RESULTS_VERSION = 3
"""Raise it in a release that changes results. Earlier runs are kept, and the user is told."""

KEY_VERSION = 1
"""It goes into the names of the runs' folders, so raising it would lose every stored run."""


@dataclass(frozen=True)
class Method:
    """An algorithm's label and full settings, and the user's Python file if it has one."""

    label: str
    config: Mapping[str, Any]
    files: Mapping[str, bytes]

    @property
    def identity(self) -> list[object]:
        """Its part in a run's key. A setting newer than 0.1.0 is left out at its default."""
        config = dict(self.config)
        if "python" not in config:
            known = release_0_1_0.SETTINGS.get(config["name"], frozenset())
            kept = _settings_for_key(make_algorithm(config), known)
            config = {key: config[key] for key in config if key in kept or key == "name"}
        return [self.label, config, [hashlib.sha256(f).hexdigest() for f in self.files.values()]]


@dataclass(frozen=True, eq=False)
class Recipe:
    """All of a run but its seed. With islands, `methods` are dealt round them.

    `actors` is the most workers that `parallel=evaluations` takes, or None for all.
    `own_interval` is set if the algorithms do not ask for the usual interval between migrations.
    """

    problem: ProblemSource
    methods: tuple[Method, ...]
    budget: Budget
    parallel: str = "none"
    migration: Migration | None = None
    own_interval: Literal["used", "overridden"] | None = None
    actors: int | None = None
    polish: bool = False
    round_to: int | None = None
    measures: Measures = field(default_factory=Measures)
    timeout: float | None = None
    prove: Prove = "auto"

    @property
    def algorithm(self) -> str:
        """The name in the table of runs."""
        return "+".join(dict.fromkeys(method.label for method in self.methods))

    @property
    def islands(self) -> Migration:
        """The settings of a run that is known to have islands."""
        assert self.migration is not None
        return self.migration

    def method(self, island: int) -> Method:
        """The algorithm of one island, or with 0 of a plain run."""
        return self.methods[island % len(self.methods)]

    @cached_property
    def digest(self) -> str:
        """Covers all that decides the result and its row. The time limit does not."""
        parts = [
            KEY_VERSION,
            (self.problem.name, self.problem.digest),
            [method.identity for method in self.methods],
            self.budget.model_dump(exclude_defaults=True),
            (self.parallel, self._migration_for_key(), self.actors),
            (self.polish, self.round_to, self.measures.model_dump(exclude_defaults=True)),
            *([] if self.prove == "auto" else [{"prove": self.prove}]),
        ]
        return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()

    def _migration_for_key(self) -> dict[str, Any] | None:
        """A run that names no interval has the same key whichever one its algorithms ask for."""
        if self.migration is None:
            return None
        settings = _settings_for_key(self.migration, release_0_1_0.MIGRATION_SETTINGS)
        if self.own_interval == "used":
            settings["interval"] = INTERVAL
        elif self.own_interval == "overridden" and self.migration.interval == INTERVAL:
            settings["interval"] = [INTERVAL]
        return settings


@dataclass(frozen=True, slots=True)
class Run:
    """A recipe and a seed."""

    recipe: Recipe
    seed: int

    @property
    def key(self) -> str:
        """Equal for runs that give the same result."""
        return hashlib.sha256(f"{self.recipe.digest}:{self.seed}".encode()).hexdigest()[:16]


def _settings_for_key(settings: BaseModel, always: frozenset[str]) -> dict[str, Any]:
    """Those named, and those not at their default, so that a new setting changes no old key."""
    chosen = settings.model_dump(by_alias=True, exclude_defaults=True)
    everything = settings.model_dump(by_alias=True)
    return {key: value for key, value in everything.items() if key in always or key in chosen}
