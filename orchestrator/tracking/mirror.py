"""Brings an MLflow experiment into line with a study's folder. Every step can be repeated."""

import getpass
import hashlib
import json
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from orchestrator.store.results import RESULT, Result, encoded
from orchestrator.tracking import entries
from orchestrator.tracking.backend import Backend, Handle, Point

_KEY, _ORIGIN, _STAMP, _DETAIL = "doe.key", "doe.origin", "doe.stamp", "doe.detail"
_SUMMARY = "summary"


@dataclass(slots=True)
class _Known:
    """A run in MLflow. `steps` holds the last step of each curve, or None if it must be asked."""

    handle: Handle
    status: str = "RUNNING"
    stamp: str = ""
    detail: str = ""
    steps: dict[str, int] | None = None


class Mirror:
    """One MLflow run for each of the study's, found by its key. After an error, make a new one."""

    def __init__(self, backend: Backend, folder: Path, origin: str) -> None:
        self._backend = backend
        self._folder = folder
        self._origin = origin
        self._known: dict[str, _Known] = {}
        doubles = []
        for handle, status, tags in backend.runs(_ORIGIN, origin):
            run = _Known(handle, status, tags.get(_STAMP, ""), tags.get(_DETAIL, ""))
            if self._known.setdefault(tags.get(_KEY, handle.run_id), run) is not run:
                doubles.append(handle)
        for handle in doubles:
            backend.delete(handle)

    def show(self, result: Result, curves: Mapping[str, Any]) -> None:
        """Log the curves of a run that is still going."""
        # A curve's last point may yet be replaced by a better one.
        named = {name: points[:-1] for name, points in entries.named_curves(curves).items()}
        with self._backend.together():
            run = self._open(result)
            params = {} if run.steps else entries.params(result)
            self._backend.log(run.handle, self._new_points(run, named), params, {})

    def send(self, result: Result) -> str:
        """Mirror a stored result, unless that is done already. Returns MLflow's id for it."""
        detail, run = f"{result['plots']},{result['full']}", self._known.get(result["key"])
        if run and (run.status, run.stamp, run.detail) == (
            result["status"],
            result["stamp"],
            detail,
        ):
            return run.handle.run_id
        files, curves = _contents(self._folder / result["folder"], result["files"]), {}
        with suppress(KeyError, ValueError):
            curves = entries.named_curves(json.loads(files["curves.json"]))
        ended = int(result["ended"] * 1000)
        tags = entries.tags(result) | {_STAMP: result["stamp"], _DETAIL: detail}
        with self._backend.together():
            run = self._open(result)
            # The stored result.json learns its run's id only from our answer.
            files[RESULT] = encoded(result | {"run_id": run.handle.run_id})
            self._backend.upload(run.handle, files)
            points = self._new_points(run, curves) + entries.figures(result, ended)
            self._backend.log(run.handle, points, entries.params(result), tags)
            self._close(run, result["status"], ended)
        run.stamp, run.detail = result["stamp"], detail
        return run.handle.run_id

    def summarise(self, counts: Mapping[str, int]) -> None:
        """Keep one summary run, which holds the latest table and report."""
        tables = [f"tables/{path.name}" for path in self._folder.glob("tables/*")]
        files = _contents(self._folder, ["report.html", "runs.csv", *tables])
        stamp, old = hashlib.sha256(files["runs.csv"]).hexdigest()[:16], self._known.get(_SUMMARY)
        if old is not None and (old.status, old.stamp) == ("FINISHED", stamp):
            return
        now = time.time()
        points = [Point(name, count, int(now * 1000), 0) for name, count in counts.items()]
        with self._backend.together():
            run = self._open({"key": _SUMMARY, "stamp": stamp, "name": _SUMMARY, "started": now})
            self._backend.upload(run.handle, files)
            self._backend.log(run.handle, points, {}, {_STAMP: stamp})
            self._close(run, "FINISHED", int(now * 1000))
        run.stamp = stamp

    def end_running(self) -> None:
        """Mark as KILLED every run of ours that is RUNNING."""
        for run in self._known.values():
            if run.status == "RUNNING":
                self._close(run, "KILLED", int(time.time() * 1000))

    def _open(self, result: Result) -> _Known:
        """The result's run, RUNNING. One that had ended is replaced if it was computed anew."""
        run = self._known.get(result["key"])
        if run and run.status in ("FINISHED", "FAILED") and run.stamp != result["stamp"]:
            self._backend.delete(run.handle)
            run = None
        if run is None:
            tags = {_KEY: result["key"], _ORIGIN: self._origin, "mlflow.user": _user()}
            tags["mlflow.source.name"] = "doe-orchestrator"
            handle = self._backend.create(result["name"], int(result["started"] * 1000), tags)
            run = self._known[result["key"]] = _Known(handle, steps={})
        elif run.status != "RUNNING":
            self._backend.set_status(run.handle, "RUNNING", None)
            run.status = "RUNNING"
        return run

    def _close(self, run: _Known, status: str, ended: int) -> None:
        self._backend.set_status(run.handle, status, ended)
        run.status, run.steps = status, None

    def _new_points(self, run: _Known, curves: Mapping[str, Any]) -> list[Point]:
        if run.steps is None:
            run.steps = self._backend.last_steps(run.handle)
        now, new = int(time.time() * 1000), []
        for name, points in curves.items():
            last = run.steps.get(name, -1)
            new += [Point(name, figure, now, step) for step, figure in points if step > last]
            run.steps[name] = max(last, points[-1][0] if points else -1)
        return new


def _contents(folder: Path, names: Iterable[str]) -> dict[str, bytes]:
    """Of the files that are there: the user is free to delete plots."""
    return {name: (folder / name).read_bytes() for name in names if (folder / name).is_file()}


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"
