"""The few operations on one MLflow experiment that a mirror needs."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import NamedTuple, Protocol

EXPERIMENT_TAGS = {"mlflow.experimentKind": "custom_model_development"}
"""Without it, the UI takes the experiment for a GenAI one and shows no runs."""


class Point(NamedTuple):
    """One value of a metric. Times are in milliseconds."""

    key: str
    value: float
    timestamp: int
    step: int


@dataclass(frozen=True, slots=True)
class Handle:
    """A run's id, and the URI of its artifacts."""

    run_id: str
    artifacts: str


class Backend(Protocol):
    """Opening one creates the experiment, or restores it if it was deleted."""

    experiment_id: str

    def together(self) -> AbstractContextManager[object]:
        """Make the enclosed writes one transaction, if the store can."""

    def runs(self, tag: str, value: str) -> Iterator[tuple[Handle, str, Mapping[str, str]]]:
        """The active runs with this tag, newest first, each with its status and tags."""

    def create(self, name: str, started: int, tags: Mapping[str, str]) -> Handle:
        """A new run, RUNNING."""

    def delete(self, run: Handle) -> None:
        """Move a run to the deleted ones, from where the UI can restore it."""

    def set_status(self, run: Handle, status: str, ended: int | None) -> None:
        """Set the status, and the end unless it is None."""

    def last_steps(self, run: Handle) -> dict[str, int]:
        """The highest step of each metric."""

    def log(
        self,
        run: Handle,
        points: Sequence[Point],
        params: Mapping[str, str],
        tags: Mapping[str, str],
    ) -> None:
        """Add to a run. Logging the same thing twice changes nothing."""

    def upload(self, run: Handle, files: Mapping[str, bytes]) -> None:
        """Add or replace artifacts, by their paths."""
