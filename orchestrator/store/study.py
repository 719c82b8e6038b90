"""A study's folder: its lock, its runs and its table."""

import csv
import hashlib
import io
import json
import os
import re
import shutil
import socket
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from orchestrator.store.atomic import write_files
from orchestrator.store.results import FORMAT, RESULT, Result, encoded, read_result
from problems.errors import InputError
from problems.files.tables import as_text

FIRST_COLUMNS = ("run_id", "problem", "algorithm", "seed")
LAST_COLUMNS = ("status", "value", "efficiency_bound", "evaluations", "seconds", "folder")

_UNSAFE = re.compile(r"[^\w+.]+", re.ASCII)


class Store:
    """Runs are known by their folder, relative to the study's.

    Their paths are plain strings, since `Path` would take a tenth of the driver's time.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.table = path / "runs.csv"
        self.origin = self._origin()

    def read(self, folder: str) -> Result | None:
        """A run's result, if it has one."""
        return read_result(f"{self.path}/{folder}")

    def has(self, folder: str) -> bool:
        """Whether anything of the run has been stored."""
        return os.path.isdir(f"{self.path}/{folder}")

    def write(self, result: Result, files: Mapping[str, bytes]) -> None:
        """Store a run's files, and last of all its result."""
        path = os.path.join(self.path, result["folder"])
        write_files(path, {**_filled_in(path, files), **files, RESULT: encoded(result)})

    def set_run_id(self, folder: str, stamp: str, run_id: str) -> None:
        """Note MLflow's name for a result, unless a newer result has taken its place."""
        result = self.read(folder)
        if result is not None and result["stamp"] == stamp and result["run_id"] != run_id:
            self.write(result | {"run_id": run_id}, {})

    def write_table(self, rows: Iterable[Mapping[str, Any]], swept: Sequence[str]) -> None:
        """Replace runs.csv."""
        columns = [*FIRST_COLUMNS, *swept, *LAST_COLUMNS]
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
        write_files(self.path, {self.table.name: text.getvalue().encode(errors="replace")})

    def drop_report(self) -> None:
        """An earlier command's report must not pass for that of the present table."""
        report = self.path / "report.html"
        if report.exists():
            report.unlink()
            shutil.rmtree(self.path / "tables", ignore_errors=True)

    def _origin(self) -> str:
        """Tells our runs from a colleague's on a shared server, also after the folder moves."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            return str(json.loads((self.path / ".study.json").read_bytes())["origin"])
        place = f"{socket.gethostname()}:{self.path}".encode(errors="replace")
        origin = hashlib.sha256(place).hexdigest()[:16]
        write_files(self.path, {".study.json": encoded({"format": FORMAT, "origin": origin})})
        return origin


@contextmanager
def open_store(output: Path, study: str) -> Iterator[Store]:
    """The study's folder, held against other commands. The lock ends with the process."""
    path = output / (windows_name(study) if sys.platform == "win32" else study)
    lock = FileLock(path / ".lock")
    try:
        path.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=1)
        store = Store(path)
    except Timeout:
        raise InputError(
            f"study: another command is writing to {path}. Wait for it, or choose another "
            "study= or output=."
        ) from None
    except OSError as error:
        lock.release()
        raise InputError(f"output: cannot write to {path}: {error.strerror}.") from None
    try:
        yield store
    finally:
        lock.release()


def windows_name(name: str) -> str:
    """The name with what Windows forbids in it written as %XX, so that no two become one."""
    forbidden = r'[<>"|?*%]|^(?=(?:con|prn|aux|nul|com\d|lpt\d) *(?:\.|$)).'
    return re.sub(forbidden, lambda found: f"%{ord(found[0]):02X}", name, flags=re.IGNORECASE)


def run_folder(*words: object, key: str) -> str:
    """A name that people can read, and that only this run has."""
    plain = (_UNSAFE.sub("_", str(word))[:40].lstrip(".") for word in words)
    return f"runs/{'-'.join(plain)}-{key}"


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return as_text(value) if isinstance(value, str) else value


def _filled_in(path: str, files: Mapping[str, bytes]) -> dict[str, bytes]:
    """Copies of run sheets that were edited after the run, as they may hold measurements."""
    copies = {}
    for name in (name for name in files if name.startswith("run_sheet.")):
        with suppress(FileNotFoundError):
            folder = Path(path)
            edited = (folder / name).stat().st_mtime
            if edited > (folder / "config.yaml").stat().st_mtime + 2:
                copies[f"edited_{int(edited)}_{name}"] = (folder / name).read_bytes()
    return copies
