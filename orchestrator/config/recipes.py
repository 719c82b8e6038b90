"""From one point of a grid to a validated recipe."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from algorithms.finish import check_finish
from algorithms.islands import island_budget
from algorithms.migration import INTERVAL, Migration
from algorithms.registry import make_algorithm
from algorithms.search import check
from orchestrator.config.groups import RUN_GROUPS
from orchestrator.config.interpolation import interpolated
from orchestrator.config.layers import Layers, Members
from orchestrator.config.settings import Evaluations, RunSettings, validated
from orchestrator.config.sources import Chosen, algorithm_source, problem_source
from orchestrator.config.trees import Tree
from orchestrator.work.cache import built
from orchestrator.work.recipe import Method, Recipe
from problems.errors import InputError, suggestion
from problems.files.source import ProblemSource

PARALLEL_KEYS = {
    "none": (),
    "islands": (*Migration.model_fields, "algorithms"),
    "evaluations": tuple(Evaluations.model_fields),
}


class Recipes(Members):
    """Makes the recipes of one request, reading each file once."""

    def __init__(self, request: Layers) -> None:
        super().__init__(request)
        self._sources: dict[str, ProblemSource] = {}

    def make(self, point: Mapping[str, Any]) -> Recipe:
        """The recipe for these values of the axes. Raises InputError if it cannot run."""
        chosen = {group: self.member(group, point) for group in RUN_GROUPS}
        tree = self.settings(point, chosen)
        del tree["seed"]
        tree = interpolated(tree)
        label = tree["algorithm"]["name"] if "${" in chosen["algorithm"].label else None
        algorithm = Chosen(
            label or chosen["algorithm"].label, tree["algorithm"], chosen["algorithm"].folder
        )
        settings = validated(RunSettings, {k: v for k, v in tree.items() if k not in RUN_GROUPS})
        recipe = Recipe(
            problem=self.source(chosen["problem"]),
            **self._parallel(tree["parallel"], algorithm, point),
            **dict(settings),
        )
        _check(recipe)
        return _with_interval(recipe, is_given=tree["parallel"].get("interval") is not None)

    def source(self, chosen: Chosen) -> ProblemSource:
        """The problem's source, shared between the runs that solve it."""
        key = repr(chosen)
        if key not in self._sources:
            self._sources[key] = problem_source(chosen)
        return self._sources[key]

    def _parallel(self, keys: Tree, algorithm: Chosen, point: Mapping[str, Any]) -> dict[str, Any]:
        mode = str(keys.get("name"))
        if mode not in PARALLEL_KEYS:
            raise InputError(
                f"parallel.name: there is no '{mode}'. {suggestion(mode, PARALLEL_KEYS)}"
            )
        known = [name for names in PARALLEL_KEYS.values() for name in names]
        for key in keys.keys() - {"name", *known}:
            raise InputError(f"parallel.{key}: unknown key. {suggestion(key, known)}")
        own = {key: value for key, value in keys.items() if key in PARALLEL_KEYS[mode]}
        fields: dict[str, Any] = {"parallel": mode}
        dealt = own.pop("algorithms", None)
        if mode == "islands":
            if own.get("interval") is None:
                own["interval"] = INTERVAL
            fields["migration"] = validated(Migration, own, "parallel")
        elif mode == "evaluations":
            fields["actors"] = validated(Evaluations, own, "parallel").actors
        if dealt is None:
            return fields | {"methods": (_method(algorithm),)}
        if not (isinstance(dealt, list) and 0 < len(dealt) <= fields["migration"].islands):
            raise InputError(
                "parallel.algorithms: write a list such as [de,jade], no longer than "
                f"parallel.islands={fields['migration'].islands}."
            )
        return fields | {"methods": self._dealt(dealt, algorithm, point)}

    def _dealt(
        self, entries: list[Any], algorithm: Chosen, point: Mapping[str, Any]
    ) -> tuple[Method, ...]:
        """The entry that names `algorithm` itself takes its parameters."""
        members = [
            algorithm
            if entry == algorithm.label
            else self._choose("algorithm", entry, "parallel.algorithms" in self._layers.typed)
            for entry in entries
        ]
        tuned = [key for key in point if key.startswith("algorithm.")]
        if tuned and algorithm not in members:
            raise InputError(
                f"{tuned[0]}: no island runs {algorithm.label}. Give parameters in the list, as in "
                "parallel.algorithms=[{name:de,F:0.5},jade]."
            )
        return tuple(_method(member) for member in members)


def _method(chosen: Chosen) -> Method:
    """With every default filled in, so that F=1 and F=1.0, or F left out, are one setting."""
    config, files = algorithm_source(chosen)
    named = {key: config[key] for key in ("name", "python") if config.get(key) is not None}
    parameters = json.loads(make_algorithm(config, files).model_dump_json(by_alias=True))
    return Method(chosen.label, named | parameters, files)


def _with_interval(recipe: Recipe, is_given: bool) -> Recipe:
    """Unless the user says otherwise, islands migrate as seldom as any of their algorithms asks."""
    if recipe.migration is None:
        return recipe
    algorithms = [make_algorithm(method.config, method.files) for method in recipe.methods]
    own = max(algorithm.migration_interval(built(recipe.problem)) for algorithm in algorithms)
    if own == INTERVAL:
        return recipe
    if is_given:
        return replace(recipe, own_interval="overridden")
    migration = validated(Migration, recipe.migration.model_dump() | {"interval": own}, "parallel")
    return replace(recipe, migration=migration, own_interval="used")


def _check(recipe: Recipe) -> None:
    problem = built(recipe.problem)
    check_finish(problem, recipe.polish, recipe.round_to)
    islands = recipe.migration.islands if recipe.migration else 1
    for method in recipe.methods:
        algorithm = make_algorithm(method.config, method.files)
        check(algorithm, problem, recipe.budget)
        share = island_budget(recipe.budget, islands, islands - 1).evaluations
        if share is not None and share < (least := algorithm.cost(problem, None)):
            raise InputError(
                f"budget.evaluations: {islands} islands need {islands * least} to start. "
                "Raise it, or use fewer islands."
            )
