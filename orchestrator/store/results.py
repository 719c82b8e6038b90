"""result.json, whose presence says that the rest of a run's folder is whole."""

import json
import math
import platform
from collections.abc import Mapping
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

Result = dict[str, Any]

FORMAT = 1
RESULT = "result.json"
CHECKPOINT = ".checkpoint"

_PACKAGES = ("doe-orchestrator", "numpy", "scipy", "numba", "hydra-core", "ray", "mlflow")


def read_result(folder: Path) -> Result | None:
    """The run's result, or None if there is none that this release can trust."""
    try:
        result = json.loads((folder / RESULT).read_bytes())
        if result["status"] == "FINISHED" and not (folder / "design.csv").stat().st_size:
            return None
        return result if result["format"] == FORMAT else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def encoded(result: Mapping[str, Any]) -> bytes:
    """Strict JSON: a number that is not finite becomes null."""
    return json.dumps(_plain(result), indent=1, ensure_ascii=False).encode(errors="replace")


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
        item = item.tolist()
    if isinstance(item, Mapping):
        return {str(key): _plain(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [_plain(value) for value in item]
    if isinstance(item, float):
        return item if math.isfinite(item) else None
    return item if item is None or isinstance(item, int | str) else str(item)
