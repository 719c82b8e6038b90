"""Hydra's composition of conf/config.yaml with a sweep file and the user's own groups.

It is done once per command. The problem, the algorithm and the parallel mode change from run to
run, so only their choices are noted here, and the planner reads their files.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from orchestrator.config.groups import CONF, Groups, defaults_of, read_file
from orchestrator.config.trees import Tree, flattened, merged
from problems.errors import InputError

RUN_GROUPS = ("problem", "algorithm", "parallel")

# Kept from OmegaConf, which would read ${...} in a label and has no list among sweeper params.
_VERBATIM = ("problem", "description", "scales", "blocks", "hydra")


@dataclass
class Composition:
    """`tree` holds the settings; `choices`, the members of the groups that a run draws on."""

    tree: Tree = field(default_factory=dict)
    choices: dict[str, Any] = field(default_factory=dict)


def compose(groups: Groups, overlays: list[Path], group_choices: Mapping[str, str]) -> Composition:
    """The defaults, under the `overlays` (sweep files) and choices from the user's groups."""
    result = Composition()
    _without_run_groups(read_file("config", CONF / "config.yaml")["defaults"], result)
    search_path = create_config_search_path(f"file://{CONF}")
    for folder in groups.extra:
        search_path.prepend(
            "command-line", f"file://{folder.absolute()}", SearchPathQuery("schema")
        )
    try:
        names = [_register(path, groups, result, ()) for path in overlays]
        overrides = [f"~{group}" for group in RUN_GROUPS]
        overrides += [f"+sweep=[{','.join(names)}]"] if names else []
        overrides += [f"+{group}={choice}" for group, choice in group_choices.items()]
        config = ConfigLoaderImpl(search_path).load_configuration("config", overrides, RunMode.RUN)
    except (HydraException, OmegaConfBaseException, YAMLError) as error:
        where = overlays[-1] if overlays else "--config-dir"
        raise InputError(f"{where}: {str(error).strip().splitlines()[0]}") from None
    tree = cast(Tree, OmegaConf.to_container(config, resolve=False))
    del tree["hydra"]
    result.tree = merged(tree, result.tree)
    return result


def interpolated(tree: Tree, *, environment: bool = False) -> Tree:
    """Resolve references such as ${algorithm.c1}, everywhere but in the problem's own text.

    Resolvers such as ${oc.env:...} work only if `environment` is set, which it must not be for
    anything that is stored.
    """
    rest = {key: value for key, value in tree.items() if key != "problem"}
    marked = {k: v for k, v in flattened(rest).items() if isinstance(v, str) and "${" in v}
    if not marked:
        return tree
    for key, text in marked.items():
        if not environment and ":" in text.partition("${")[2]:
            raise InputError(f"{key}: '{text}' is not resolved here. Give the value itself.")
    numbers = {k: v for k, v in tree.get("problem", {}).items() if isinstance(v, int | float)}
    try:
        resolved = OmegaConf.to_container(
            OmegaConf.create({**rest, "problem": numbers}), resolve=True
        )
    except OmegaConfBaseException as error:
        raise InputError(f"{error.full_key}: {str(error).splitlines()[0]}.") from None
    return {key: cast(Tree, resolved)[key] if key in rest else tree[key] for key in tree}


def _register(path: Path, groups: Groups, result: Composition, children: tuple[Path, ...]) -> str:
    """Hand a sweep file and its parents to Hydra, wherever they lie; return its name there."""
    if path.resolve() in children:
        raise InputError(f"sweep.defaults: '{path}' inherits from itself. Break the circle.")
    node = read_file("sweep", path)
    entries = defaults_of("sweep", node.get("defaults"))
    lineage = (*children, path.resolve())
    entries = [
        _register(groups.parent("sweep", entry, path), groups, result, lineage)
        if isinstance(entry, str) and entry != "_self_"
        else entry
        for entry in entries
    ]
    node["defaults"] = _without_run_groups(entries, result)
    for group in RUN_GROUPS:
        if isinstance(node.get(group), str):
            result.choices[group] = node.pop(group)
    result.tree = merged(result.tree, {key: node.pop(key) for key in _VERBATIM if key in node})
    name = f"file_{hash(path.resolve()) & 0xFFFFFFFFFFFF}"
    ConfigStore.instance().store(name, node, group="sweep", package="_global_")
    return name


def _without_run_groups(entries: list[Any], result: Composition) -> list[Any]:
    kept = []
    for entry in entries:
        key, choice = next(iter(entry.items()), ("", 0)) if isinstance(entry, dict) else ("", 0)
        group = key.removeprefix("override ").strip().lstrip("/")
        if group in RUN_GROUPS:
            result.choices[group] = choice
        elif not group.startswith("hydra/"):
            kept.append(entry)
        elif choice != "basic":
            raise InputError(f"{group}: runs are scheduled by this program. Remove that default.")
    return kept
