"""Keeps a user's own problems.py or algorithms/ from being imported in place of ours."""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

ROOT = Path(__file__).parent.parent
"""The folder that holds our top-level packages."""


class _OwnPackages:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in ("problems", "algorithms"):
            return PathFinder.find_spec(name, [str(ROOT)])
        return None


def prefer_own_packages() -> None:
    """Look for `problems` and `algorithms` beside this package, whatever `sys.path` holds."""
    if not any(isinstance(finder, _OwnPackages) for finder in sys.meta_path):
        sys.meta_path.insert(0, _OwnPackages())
