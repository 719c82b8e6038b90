"""The algorithms by name, imported only when they are asked for."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from pydantic import ValidationError

from algorithms.protocol import Algorithm
from problems.errors import InputError, explain, suggestion
from problems.usercode import load_object

REGISTRY = {
    "auto": "algorithms.auto.solver:Auto",
    "mpso": "algorithms.mpso:Mpso",
}


def make_algorithm(
    config: Mapping[str, Any], files: Mapping[str, bytes] | None = None
) -> Algorithm[Any]:
    """Validate an algorithm's settings: its `name`, and its parameters.

    A user's own also has `python: file.py:Class`, with the file's contents in `files`.
    """
    settings = {k: v for k, v in config.items() if k not in ("name", "python", "description")}
    if config.get("python") is not None:
        kind = load_object("algorithm.python", str(config["python"]), files or {})
    elif config.get("name") in REGISTRY:
        module, _, name = REGISTRY[config["name"]].partition(":")
        kind = getattr(import_module(module), name)
    else:
        given = config.get("name")
        raise InputError(f"algorithm: there is no '{given}'. {suggestion(given, REGISTRY)}")
    if not (isinstance(kind, type) and issubclass(kind, Algorithm)) or kind.__abstractmethods__:
        raise InputError(
            "algorithm.python: name a subclass of algorithms.Algorithm that has start and step."
        )
    try:
        return kind(**settings)
    except ValidationError as error:
        raise explain(error, "algorithm", kind.model_fields) from None
