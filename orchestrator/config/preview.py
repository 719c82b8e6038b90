"""`--cfg`: the composed settings, without running anything."""

from collections.abc import Mapping
from typing import Any

from orchestrator.config.compose import RUN_GROUPS
from orchestrator.config.overrides import Axis
from orchestrator.config.recipes import Recipes
from orchestrator.config.request import Request
from orchestrator.config.resolved import as_yaml
from orchestrator.config.trees import Tree, assigned
from orchestrator.redaction import redact
from problems.errors import InputError, suggestion


def preview(request: Request, part: str, package: str | None) -> str:
    """`job` gives the first run's settings, and `hydra` the axes of the grid."""
    tree = _job(request) if part != "hydra" else {}
    if part != "job":
        grids = {name: _params(axes) for name, axes in request.grids.items()}
        tree["hydra"] = {"sweeper": {"params": grids.pop("", {})}}
        if grids:
            tree["blocks"] = {name: {"params": params} for name, params in grids.items()}
    shown: Any = tree
    for key in package.split(".") if package else ():
        if not isinstance(shown, Mapping) or key not in shown:
            known = shown if isinstance(shown, Mapping) else ()
            raise InputError(f"--package: there is no '{key}'. {suggestion(key, known)}")
        shown = shown[key]
    return redact(as_yaml(shown, compact=False))


def _job(request: Request) -> Tree:
    axes = next(iter(request.grids.values()))
    point = {key: axis.values[0] for key, axis in axes.items()}
    recipes, tree = Recipes(request), dict.fromkeys(RUN_GROUPS)
    for group in RUN_GROUPS:
        if group in point or request.choices.get(group) or request.base.get(group):
            member = recipes.member(group, point)
            tree[group] = {"name": member.label, **member.keys}
    tree |= {key: value for key, value in request.base.items() if key not in RUN_GROUPS}
    for key, value in point.items():
        if key.partition(".")[0] not in RUN_GROUPS:
            tree = assigned(tree, key, value)
    return tree | request.settings.model_dump()


def _params(axes: Mapping[str, Axis]) -> Tree:
    return {key: list(axis.values) for key, axis in axes.items()}
