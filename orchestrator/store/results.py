"""result.json, whose presence says that the rest of a run's folder is whole."""

import json
import os
import platform
from collections.abc import Mapping
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from pydantic_core import PydanticSerializationError, to_json

Result = dict[str, Any]

FORMAT = 1
RESULT = "result.json"
CHECKPOINT = ".checkpoint"

_PACKAGES = ("doe-orchestrator", "numpy", "scipy", "numba", "hydra-core", "ray", "mlflow")


def read_result(folder: Path | str) -> Result | None:
    """The run's result, or None if there is none that this release can trust."""
    try:
        with open(f"{folder}/{RESULT}", "rb", buffering=0) as file:
            result = json.loads(file.read())
        if result["status"] == "FINISHED" and not os.stat(f"{folder}/design.csv").st_size:
            return None
        return result if result["format"] == FORMAT else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def encoded(result: Mapping[str, Any]) -> bytes:
    """Strict JSON: a number that is not finite becomes null.

    With an indent, the standard library's encoder would take a third of the driver's time.
    """
    try:
        return to_json(result, indent=1, inf_nan_mode="null", fallback=_plain)
    except PydanticSerializationError:
        # A file's name that is no valid text gets question marks.
        text = json.dumps(result, default=_plain, ensure_ascii=False)
        return encoded(json.loads(text.encode(errors="replace")))


@cache
def versions() -> dict[str, str]:
    """Of the packages that a result may depend on."""
    found = {"python": platform.python_version()}
    for name in _PACKAGES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = "unknown"
    return found


def _plain(item: Any) -> Any:
    if hasattr(item, "tolist"):
        return item.tolist()
    return dict(item) if isinstance(item, Mapping) else str(item)
