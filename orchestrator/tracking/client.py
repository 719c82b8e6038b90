"""Any tracking store, through MLflow's own client."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunTag
from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

from orchestrator.store.atomic import write_files
from orchestrator.tracking.backend import EXPERIMENT_TAGS, Handle, Point


class ClientBackend:
    """With `artifacts` None, the server chooses where they go."""

    def __init__(self, uri: str, experiment: str, artifacts: str | None) -> None:
        self._client = client = MlflowClient(uri)
        self._uri = uri
        found = client.get_experiment_by_name(experiment)
        if found is None:
            self.experiment_id: str = client.create_experiment(
                experiment, artifacts, EXPERIMENT_TAGS
            )
            return
        self.experiment_id = found.experiment_id
        if found.lifecycle_stage == "deleted":
            client.restore_experiment(found.experiment_id)

    def together(self) -> AbstractContextManager[object]:
        return nullcontext()

    def runs(self, tag: str, value: str) -> Iterator[tuple[Handle, str, Mapping[str, str]]]:
        token = None
        while True:
            page = self._client.search_runs(
                [self.experiment_id], f"tags.`{tag}` = '{value}'", max_results=200, page_token=token
            )
            for run in page:
                yield Handle(run.info.run_id, run.info.artifact_uri), run.info.status, run.data.tags
            if not (token := page.token):
                return

    def create(self, name: str, started: int, tags: Mapping[str, str]) -> Handle:
        info = self._client.create_run(self.experiment_id, started, dict(tags), name).info
        return Handle(info.run_id, info.artifact_uri)

    def delete(self, run: Handle) -> None:
        self._client.delete_run(run.run_id)

    def set_status(self, run: Handle, status: str, ended: int | None) -> None:
        if ended is None:
            self._client.update_run(run.run_id, status)
        else:
            self._client.set_terminated(run.run_id, status, ended)

    def last_steps(self, run: Handle) -> dict[str, int]:
        return {
            key: max(point.step for point in self._client.get_metric_history(run.run_id, key))
            for key in self._client.get_run(run.run_id).data.metrics
        }

    def log(
        self,
        run: Handle,
        points: Sequence[Point],
        params: Mapping[str, str],
        tags: Mapping[str, str],
    ) -> None:
        self._client.log_batch(
            run.run_id,
            [Metric(*point) for point in points],
            [Param(*pair) for pair in params.items()],
            [RunTag(*pair) for pair in tags.items()],
            synchronous=True,
        )

    def upload(self, run: Handle, files: Mapping[str, bytes]) -> None:
        with TemporaryDirectory() as folder:
            write_files(Path(folder), files)
            get_artifact_repository(run.artifacts, tracking_uri=self._uri).log_artifacts(folder)
