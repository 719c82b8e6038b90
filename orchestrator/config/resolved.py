"""A run's settings written out in full: enough to repeat it, with the files that it reads."""

import csv
import re
from collections.abc import Mapping
from functools import cache
from pathlib import PurePath
from typing import Any

import yaml

from orchestrator.config.groups import CONF, Groups
from orchestrator.config.sources import load_problem
from orchestrator.config.trees import Tree
from orchestrator.work.recipe import Method, Run
from problems.files.source import ProblemSource


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    """Quotes a label such as 1e5, which our reader would take for a number."""

    def ignore_aliases(self, data: object) -> bool:
        return True


_Dumper.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"^[-+]?[\d.][\d._]*(?:[eE][-+]?\d+)?$"), "-+0123456789."
)


def as_yaml(tree: Mapping[str, Any], *, compact: bool = True) -> str:
    """YAML that reads back as the same tree."""
    flow = None if compact else False
    return yaml.dump(
        tree, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=flow
    )


def resolved(run: Run) -> tuple[Tree, dict[str, bytes]]:
    """The settings, and the files that they name, which are kept beside them in inputs/."""
    recipe, inputs = run.recipe, dict[str, bytes]()
    problem = problem_tree(recipe.problem, inputs)
    methods = [_method_tree(method, inputs) for method in recipe.methods]
    parallel: Tree = {"name": recipe.parallel}
    if recipe.migration:
        parallel |= recipe.migration.model_dump()
        if recipe.own_interval == "used":
            parallel["interval"] = None
        parallel["algorithms"] = methods if len(methods) > 1 else None
    elif recipe.parallel == "evaluations":
        parallel["actors"] = recipe.actors
    tree = {
        "problem": problem,
        "algorithm": methods[0],
        "parallel": parallel,
        "seed": run.seed,
        "budget": recipe.budget.model_dump(),
        "polish": recipe.polish,
        "round_to": recipe.round_to,
        "prove": recipe.prove,
        "measures": recipe.measures.model_dump(mode="json", exclude_defaults=True),
        "timeout": recipe.timeout,
    }
    return tree, inputs


def problem_tree(source: ProblemSource, inputs: dict[str, bytes]) -> Tree:
    """The problem's keys. The files that they name are added to `inputs`."""
    tree = {"name": source.name, **source.spec}
    for key in ("existing", "candidates", "covariates"):
        if isinstance(tree.get(key), str) and tree[key] in source.files:
            tree[key] = keep_input(tree[key], source.files[tree[key]], inputs)
    for key in ("minimize", "maximize"):
        if isinstance(tree.get(key), Mapping):
            tree[key] = _with_kept_code(tree[key], source.files, inputs)
    model = tree.get("model")
    if isinstance(model, Mapping) and isinstance(model.get("mean"), Mapping):
        tree["model"] = {**model, "mean": _with_kept_code(model["mean"], source.files, inputs)}
    return tree


def keep_input(path: str, data: bytes, inputs: dict[str, bytes]) -> str:
    """Add a file to `inputs` under a name of its own, and return that name."""
    name = f"inputs/{PurePath(path).name}"
    if inputs.setdefault(name, data) != data:
        name = f"inputs/{len(inputs)}_{PurePath(path).name}"
        inputs[name] = data
    return name


def problem_digest(source: ProblemSource, round_to: int | None = None) -> str:
    """Equal for runs whose values may be compared."""
    spec = {key: source.spec[key] for key in sorted(source.spec) if key != "support_points"}
    if round_to is not None:
        spec["round_to"] = round_to
    return ProblemSource(source.name, spec, source.files).digest


def reference(name: str, digest: str) -> dict[str, Any] | None:
    """The published and best known values, if this is the catalogue's problem unchanged."""
    row = _references().get(name)
    if row is None or digest != _catalogue_digest(name):
        return None
    figures = {key: float(row[key]) if row[key] else None for key in ("published", "best_known")}
    return {**figures, "best_known_is": row["best_known_is"] or None}


def _method_tree(method: Method, inputs: dict[str, bytes]) -> Tree:
    return _with_kept_code(method.config, method.files, inputs)


def _with_kept_code(
    keys: Mapping[str, Any], files: Mapping[str, bytes], inputs: dict[str, bytes]
) -> Tree:
    path, _, name = str(keys.get("python")).rpartition(":")
    if path not in files:
        return dict(keys)
    return {**keys, "python": f"{keep_input(path, files[path], inputs)}:{name}"}


@cache
def _references() -> dict[str, dict[str, str]]:
    with open(CONF / "reference.csv", encoding="utf-8", newline="") as file:
        return {row["problem"]: row for row in csv.DictReader(file)}


@cache
def _catalogue_digest(name: str) -> str | None:
    return problem_digest(load_problem(name)) if name in Groups().names("problem") else None
