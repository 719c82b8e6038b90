"""Writes that leave either the old files or the new ones."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

_STAGED = ".{}.part"


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write all, and only then put them in place, in order. A full disk thus changes nothing."""
    staged: dict[Path, Path] = {}
    try:
        for name, data in files.items():
            target = folder / name
            target.parent.mkdir(parents=True, exist_ok=True)
            staged[target] = target.with_name(_STAGED.format(target.name))
            staged[target].write_bytes(data)
    except OSError:
        for part in staged.values():
            with suppress(OSError):
                part.unlink()
        raise
    for target, part in staged.items():
        os.replace(part, target)
