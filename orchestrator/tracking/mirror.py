"""Brings an MLflow experiment into line with a study's folder. Every step can be repeated."""

import getpass
import hashlib
import json
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunTag
from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

from orchestrator.store.results import RESULT, Result, encoded
from orchestrator.tracking import entries

_KEY, _ORIGIN, _STAMP, _DETAIL = "doe.key", "doe.origin", "doe.stamp", "doe.detail"
_SUMMARY = "summary"
_ENDED = ("FINISHED", "FAILED")


@dataclass(slots=True)
class _Known:
    """A run in MLflow. `steps` holds the last step of each curve, or None if it must be asked."""

    run_id: str
    artifacts: str
    status: str = "RUNNING"
    stamp: str = ""
    detail: str = ""
    steps: dict[str, int] | None = None


class Mirror:
    """One MLflow run for each run of the study, found by its key."""

    def __init__(self, uri: str, folder: Path, origin: str, artifacts: str | None) -> None:
        self._client = MlflowClient(uri)
        self._uri = uri
        self._folder = folder
        self._origin = origin
        self.experiment_id = self._experiment(folder.name, artifacts)
        self._known: dict[str, _Known] = {}
        self._take_stock()

    def show(self, result: Result, curves: Mapping[str, Any]) -> None:
        """Log the curves of a run that is still going."""
        run = self._open(result)
        settings = entries.params(result) if run.steps in (None, {}) else []
        # A curve's last point may yet be replaced by a better one.
        named = {name: points[:-1] for name, points in entries.named_curves(curves).items()}
        self._log(run, self._new_points(run, named), settings, {})

    def send(self, result: Result) -> str:
        """Mirror a stored result, unless that is done already. Returns MLflow's id for it."""
        folder, detail = self._folder / result["folder"], f"{result['plots']},{result['full']}"
        run = self._known.get(result["key"])
        wanted = (result["status"], result["stamp"], detail)
        if run is not None and (run.status, run.stamp, run.detail) == wanted:
            return run.run_id
        run = self._open(result)
        curves = {}
        with suppress(FileNotFoundError, ValueError):
            curves = entries.named_curves(json.loads((folder / "curves.json").read_bytes()))
        ended = int(result["ended"] * 1000)
        metrics = self._new_points(run, curves) + entries.figures(result, ended)
        self._upload(run, folder, result | {"run_id": run.run_id})
        tags = entries.tags(result) | {_STAMP: result["stamp"], _DETAIL: detail}
        self._log(run, metrics, entries.params(result), tags)
        self._close(run, result["status"], ended)
        run.stamp, run.detail = result["stamp"], detail
        return run.run_id

    def summarise(self, counts: Mapping[str, int]) -> None:
        """Keep one summary run, which holds the latest table and report."""
        stamp = hashlib.sha256((self._folder / "runs.csv").read_bytes()).hexdigest()[:16]
        old = self._known.get(_SUMMARY)
        if old is not None and (old.status, old.stamp) == ("FINISHED", stamp):
            return
        now = time.time()
        run = self._open({"key": _SUMMARY, "stamp": stamp, "name": _SUMMARY, "started": now})
        repository = get_artifact_repository(run.artifacts, tracking_uri=self._uri)
        for path in (self._folder / name for name in ("report.html", "runs.csv", "tables")):
            if path.is_dir():
                repository.log_artifacts(str(path), path.name)
            elif path.exists():
                repository.log_artifact(str(path))
        metrics = [Metric(name, count, int(now * 1000), 0) for name, count in counts.items()]
        self._log(run, metrics, [], {_STAMP: stamp})
        self._close(run, "FINISHED")
        run.stamp = stamp

    def end_running(self) -> None:
        """Mark as KILLED every run of ours that is RUNNING."""
        for run in self._known.values():
            if run.status == "RUNNING":
                self._close(run, "KILLED")

    def _experiment(self, name: str, artifacts: str | None) -> str:
        found = self._client.get_experiment_by_name(name)
        if found is None:
            tags = {"mlflow.experimentKind": "custom_model_development"}
            return str(self._client.create_experiment(name, artifacts, tags))
        if found.lifecycle_stage == "deleted":
            self._client.restore_experiment(found.experiment_id)
        return str(found.experiment_id)

    def _take_stock(self) -> None:
        """Read what MLflow has from this folder. Of two runs with one key, the newer stays."""
        doubles = []
        for run in self._search():
            info, tags = run.info, run.data.tags
            stamp, detail = tags.get(_STAMP, ""), tags.get(_DETAIL, "")
            known = _Known(info.run_id, info.artifact_uri, info.status, stamp, detail)
            if self._known.setdefault(tags.get(_KEY, info.run_id), known) is not known:
                doubles.append(info.run_id)
        for run_id in doubles:
            self._client.delete_run(run_id)

    def _search(self) -> Iterator[Any]:
        query, token = f"tags.`{_ORIGIN}` = '{self._origin}'", None
        while True:
            page = self._client.search_runs(
                [self.experiment_id], query, max_results=200, page_token=token
            )
            yield from page
            if not (token := page.token):
                return

    def _open(self, result: Result) -> _Known:
        """The result's run, RUNNING. One that had ended is replaced if it was computed anew."""
        run = self._known.get(result["key"])
        if run is not None and run.status in _ENDED and run.stamp != result["stamp"]:
            self._client.delete_run(run.run_id)
            run = None
        if run is None:
            tags = {_KEY: result["key"], _ORIGIN: self._origin, "mlflow.user": _user()}
            tags["mlflow.source.name"] = "doe-orchestrator"
            started = int(result["started"] * 1000)
            info = self._client.create_run(self.experiment_id, started, tags, result["name"]).info
            run = self._known[result["key"]] = _Known(info.run_id, info.artifact_uri, steps={})
        elif run.status != "RUNNING":
            self._client.update_run(run.run_id, "RUNNING")
            run.status = "RUNNING"
        return run

    def _close(self, run: _Known, status: str, ended: int | None = None) -> None:
        self._client.set_terminated(run.run_id, status, ended)
        run.status, run.steps = status, None

    def _new_points(self, run: _Known, curves: Mapping[str, Any]) -> list[Metric]:
        if run.steps is None:
            run.steps = {
                name: max(point.step for point in self._client.get_metric_history(run.run_id, name))
                for name in self._client.get_run(run.run_id).data.metrics
            }
        now, metrics = int(time.time() * 1000), []
        for name, points in curves.items():
            last = run.steps.get(name, -1)
            metrics += [Metric(name, figure, now, step) for step, figure in points if step > last]
            run.steps[name] = max(last, points[-1][0] if points else -1)
        return metrics

    def _log(
        self, run: _Known, metrics: Sequence[Metric], params: Sequence[Param], tags: dict[str, str]
    ) -> None:
        if metrics or params or tags:
            marks = [RunTag(name, text) for name, text in tags.items()]
            self._client.log_batch(run.run_id, metrics, params, marks, synchronous=True)

    def _upload(self, run: _Known, folder: Path, result: Result) -> None:
        """The stored result.json learns its run's id only afterwards, so a copy is sent."""
        repository = get_artifact_repository(run.artifacts, tracking_uri=self._uri)
        for name in result["files"]:
            if (folder / name).is_file():
                repository.log_artifact(str(folder / name), name.rpartition("/")[0] or None)
        with TemporaryDirectory() as scratch:
            (Path(scratch) / RESULT).write_bytes(encoded(result))
            repository.log_artifact(str(Path(scratch) / RESULT))


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"
