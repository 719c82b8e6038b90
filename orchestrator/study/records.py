"""What the driver knows of a run, as the fields of its result.json and its config.yaml."""

import time
import uuid
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from orchestrator.config.plan import Row
from orchestrator.config.resolved import as_yaml, problem_digest, reference, resolved
from orchestrator.config.trees import Tree, flattened
from orchestrator.store.results import FORMAT, Result, versions
from orchestrator.store.study import run_folder
from orchestrator.work.recipe import RESULTS_VERSION, Recipe, Run

_UNKNOWN = (
    *("value", "efficiency_bound", "evaluations", "seconds", "stop", "error", "warning"),
    *("kind", "criterion", "larger_is_better", "generations", "derivative_evaluations", "maximum"),
)


def folder_of(run: Run) -> str:
    """The run's folder, from the study's."""
    recipe = run.recipe
    return run_folder(recipe.problem.name, recipe.algorithm, f"s{run.seed}", key=run.key)


def run_name(row: Row) -> str:
    """The run in a few words, for messages and for MLflow's table."""
    recipe = row.run.recipe
    labels = [f"{key.rpartition('.')[2]}={value}" for key, value in row.labels.items()]
    return " ".join([recipe.problem.name, recipe.algorithm, *labels, f"seed={row.run.seed}"])[:240]


def table_row(row: Row) -> dict[str, Any]:
    """The cells of runs.csv that the plan alone gives."""
    recipe = row.run.recipe
    names = {"problem": recipe.problem.name, "algorithm": recipe.algorithm, "seed": row.run.seed}
    return names | dict(row.labels)


def first_record(row: Row) -> tuple[Result, dict[str, bytes]]:
    """The result of a run that has only begun, and the files that repeat it."""
    run, recipe = row.run, row.run.recipe
    settings, text, inputs, digest = _shared(recipe)
    text = text.replace("\nseed: 0\n", f"\nseed: {run.seed}\n")
    settings = settings | {"algorithm": recipe.algorithm, "seed": run.seed}
    result = _record(table_row(row), run_name(row), run.key, folder_of(run), settings)
    result["budget"] = recipe.budget.model_dump(exclude_none=True)
    result.update(problem_digest=digest, reference=reference(recipe.problem.name, digest))
    return result, {"config.yaml": text.encode(), **inputs}


@lru_cache(maxsize=256)
def _shared(recipe: Recipe) -> tuple[Tree, str, dict[str, bytes], str]:
    """What the seeds of a recipe have in common. YAML is slow to write, so it is written once."""
    tree, inputs = resolved(Run(recipe, 0))
    return _settings(tree), as_yaml(tree), inputs, problem_digest(recipe.problem, recipe.round_to)


def blank_result(
    cells: Mapping[str, Any], name: str, key: str, folder: str, tree: Mapping[str, Any]
) -> Result:
    """The result of a command whose settings are the `tree`, before it has done anything."""
    return _record(cells, name, key, folder, _settings(tree))


def _record(cells: Mapping[str, Any], name: str, key: str, folder: str, settings: Tree) -> Result:
    """Every field of result.json. `stamp` tells apart two computations of one run."""
    return {
        "format": FORMAT,
        "run_id": None,
        **cells,
        "status": "KILLED",
        **dict.fromkeys(_UNKNOWN),
        "folder": folder,
        "budget": {},
        "diagnostics": {},
        "problem_digest": None,
        "reference": None,
        "nodes": [],
        "started": time.time(),
        "ended": None,
        "name": name,
        "key": key,
        "stamp": uuid.uuid4().hex[:16],
        "plots": False,
        "full": False,
        "files": [],
        "settings": settings,
        "results_version": RESULTS_VERSION,
        "versions": versions(),
    }


def _settings(tree: Mapping[str, Any]) -> dict[str, Any]:
    """By the keys of the command line. The time limit may differ when a run is taken up again."""
    factors = tree["problem"].get("factors")
    leaves = flattened({**tree, "problem": {**tree["problem"], "factors": None}, "timeout": None})
    leaves["problem.factors"] = factors
    groups = ("problem.name", "algorithm.name", "parallel.name")
    return {
        key.partition(".")[0] if key in groups else key: value
        for key, value in leaves.items()
        if value is not None and value != {}
    }
