"""A command line, composed: the study's settings and the grids that it asks for."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from orchestrator.config.compose import RUN_GROUPS, compose, interpolated
from orchestrator.config.groups import CONF, Groups, read_file
from orchestrator.config.overrides import Axis, parse_override
from orchestrator.config.settings import StudySettings, check_known, validated
from orchestrator.config.sweep import SWEEP_KEYS, read_sweep
from orchestrator.config.trees import Tree, assigned, flattened, merged
from problems.errors import InputError

_STUDY_KEYS = tuple(StudySettings.model_fields)


@dataclass(frozen=True)
class Request:
    """`base` and `choices` hold for every run, unless an axis of its grid says otherwise.

    `declared` are the keys that the sweep file varies, and `folder` is where that file lies.
    """

    settings: StudySettings
    base: Tree
    choices: dict[str, Any]
    grids: dict[str, dict[str, Axis]]
    declared: set[str]
    typed: set[str]
    sweep: str | None
    notes: list[str]
    groups: Groups
    folder: Path


def read_request(
    overrides: Sequence[str],
    *,
    multirun: bool = True,
    config_dirs: Sequence[Path] = (),
    config_file: Path | None = None,
) -> Request:
    """Compose the settings. `config_file` is a run's config.yaml, or any file like it."""
    groups = Groups(tuple(config_dirs))
    typed = {axis.key: axis for axis in (parse_override(text, groups) for text in overrides)}
    sweep_file = _sweep_file(typed.pop("sweep", None), groups)
    mode, block = typed.pop("hydra.mode", None), typed.pop("block", None)
    multirun = multirun or sweep_file is not None or (mode and mode.values) == ("MULTIRUN",)
    own_groups = [k for k in typed if k not in RUN_GROUPS and groups.names(k) and typed[k].values]
    overlays = [path for path in (config_file, sweep_file) if path]
    composed = compose(groups, overlays, {key: _single(typed.pop(key)) for key in own_groups})

    defaults = read_file("config", CONF / "config.yaml")
    del defaults["defaults"]
    tree = {key: value for key, value in composed.tree.items() if key not in SWEEP_KEYS}
    for key in (*flattened(tree), *typed):
        check_known(key, defaults, RUN_GROUPS)
    for key in [key for key in typed if key.partition(".")[0] in _STUDY_KEYS]:
        axis = typed.pop(key)
        tree = assigned(tree, key, _single(axis) if axis.values else flattened(defaults).get(key))
    settings = _study_settings({key: tree.pop(key) for key in _STUDY_KEYS})

    sweep = read_sweep(composed.tree, settings.scale, block, groups)
    for axis in typed.values():
        if len(axis.values) > 1 and not multirun:
            raise InputError(
                f"{axis.key}: several values make a sweep. Add -m, or quote the value."
            )
    for key in {key for axes in sweep.grids.values() for key in axes}:
        check_known(key, defaults, RUN_GROUPS)
        if key.partition(".")[0] in _STUDY_KEYS:
            raise InputError(f"{key}: it holds for the whole study. Move it out of params.")
    return Request(
        settings=settings,
        base=tree,
        choices=composed.choices,
        grids={name: _overridden(axes, typed) for name, axes in sweep.grids.items()},
        declared={a.key for axes in sweep.grids.values() for a in axes.values() if a.is_sweep},
        typed=set(typed),
        sweep=sweep_file.stem if sweep_file else None,
        notes=sweep.notes,
        groups=groups,
        folder=overlays[-1].parent if overlays else Path(),
    )


def _sweep_file(axis: Axis | None, groups: Groups) -> Path | None:
    if axis is None or not axis.values:
        return None
    if len(axis.values) > 1:
        raise InputError("sweep: one command runs one sweep. Start them one after the other.")
    return groups.find("sweep", str(axis.values[0]))


def _single(axis: Axis) -> Any:
    if len(axis.values) > 1:
        raise InputError(f"{axis.key}: it holds for the whole study. Give one value.")
    return axis.values[0]


def _study_settings(keys: Tree) -> StudySettings:
    # The study's name is stored in MLflow, so nothing from the environment may enter it.
    study = keys.pop("study")
    settings = validated(StudySettings, {**interpolated(keys, environment=True), "study": study})
    uri = settings.tracking.uri or os.environ.get("MLFLOW_TRACKING_URI") or None
    return StudySettings(**merged(settings.model_dump(), {"tracking": {"uri": uri}}))


def _overridden(axes: dict[str, Axis], typed: dict[str, Axis]) -> dict[str, Axis]:
    """`~key` drops the axis of that name; where there is none, it sets the key to null."""
    result = dict(axes)
    for key, axis in typed.items():
        if axis.values:
            result[key] = axis
        elif result.pop(key, None) is None and key.startswith(("problem.", "budget.")):
            result[key] = Axis(key, (None,))
    return result
