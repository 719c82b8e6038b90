"""Writes that leave either the old files or the new ones."""

import errno
import os
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

_STAGED = ".{}.part"

_BRIEF_SECONDS = 1.0
"""Windows cannot replace a file that is open. A virus scanner, or our tracker, soon lets go."""
_CLOSING_SECONDS = 30.0
"""The time that the user gets to close a file, such as runs.csv in Excel."""

_given_up: set[Path] = set()


def write_files(folder: Path | str, files: Mapping[str, bytes]) -> None:
    """Write all, and only then put them in place, in order.

    So a full disk changes nothing, and nor does a file that another program holds open.
    """
    staged: dict[str, str] = {}
    try:
        if is_new := not os.path.isdir(folder):
            os.makedirs(folder, exist_ok=True)
        top = os.path.join(folder, "")
        for name, data in files.items():
            target, inner = top + name, name[: max(name.rfind("/"), name.rfind(os.sep)) + 1]
            if inner:
                os.makedirs(top + inner, exist_ok=True)
            if is_new or _must_write(target, data):
                staged[target] = top + inner + _STAGED.format(name[len(inner) :])
                with open(staged[target], "wb") as file:
                    file.write(data)
        for target, part in staged.items():
            _replace(part, target)
    except BaseException:
        for part in staged.values():
            with suppress(OSError):
                os.unlink(part)
        raise


def _must_write(target: str, data: bytes) -> bool:
    """Wait until the file can be replaced. One that is open is spared if it would not change."""
    try:
        os.replace(target, target)  # This changes nothing, and fails as replacing the file would.
    except FileNotFoundError:
        pass
    except PermissionError:
        with suppress(OSError):
            if Path(target).read_bytes() == data:
                return False
        _replace(target, target)
    return True


def _replace(source: str, target: str) -> None:
    began, told = time.monotonic(), False
    while True:
        with suppress(PermissionError):
            return os.replace(source, target)
        waited, path = time.monotonic() - began, Path(target)
        if waited > (_BRIEF_SECONDS if path in _given_up else _CLOSING_SECONDS):
            _given_up.add(path)
            raise PermissionError(errno.EACCES, "A file is open in another program", target)
        if waited > _BRIEF_SECONDS and not told:
            told = True
            print(f"{path} is open in another program. Please close it.", file=sys.stderr)
        time.sleep(0.05)
