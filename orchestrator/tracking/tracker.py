"""The driver's end of tracking. It imports no MLflow, and waits only when asked to."""

import json
import queue
import subprocess
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import IO, Any, cast

from orchestrator.processes import python_command
from orchestrator.redaction import redact
from orchestrator.store.results import Result
from orchestrator.store.study import Store
from orchestrator.tracking.location import mlflow_environment
from problems.errors import InputError

_START_SECONDS = 90
_SILENCE_SECONDS = 300
_HURRY_SECONDS = 5


class Tracker:
    """`trouble` says why MLflow is behind the folder, for as long as it is."""

    def __init__(self, store: Store, uri: str | None, say: Callable[[str], None]) -> None:
        self.experiment_id: str | None = None
        self.trouble: str | None = None
        self._store = store
        self._uri = uri
        self._say = say
        self._flushed = False
        self._ended = False
        self._warned = False
        self._replies: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
        # The URI goes through the pipe, since anyone on the machine can read a command line.
        self._process = subprocess.Popen(
            python_command("orchestrator.tracking.service"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=mlflow_environment(),
            start_new_session=True,
            text=True,
        )
        threading.Thread(target=self._listen, daemon=True).start()
        self._order({"uri": uri, "folder": str(store.path), "origin": store.origin})

    def require(self) -> None:
        """Wait for a store that the user named, and refuse to go on if it turns us away."""
        if self._uri is not None:
            self._await(lambda: bool(self.experiment_id or self.trouble), _START_SECONDS)
            if self.experiment_id is None:
                raise InputError(f"tracking.uri: cannot use {redact(self._uri)}: {self.trouble}")

    def show(self, result: Result, curves: Mapping[str, Any]) -> None:
        """Show a run that is still going."""
        self._order({"live": result, "curves": curves})

    def send(self, folder: str, *, urgent: bool = False) -> None:
        """Mirror a stored run."""
        self._order({"run": folder, "urgent": urgent})

    def summarise(self, counts: Mapping[str, int]) -> None:
        """Mirror the table and the report."""
        self._order({"summary": counts})

    def poll(self) -> None:
        """Take in what has been answered so far."""
        while not self._replies.empty():
            self._hear(self._replies.get())

    def flush(self) -> None:
        """Wait until every stored run has its id. A store that was out of reach is tried again."""
        self.poll()
        if not self._ended:
            self._flushed, self.trouble = False, None
            self._order({"flush": True})
            self._await(lambda: self._flushed or bool(self.trouble), _SILENCE_SECONDS)

    def close(self, *, hurry: bool = False) -> None:
        """Let the orders be finished; in a hurry, only what leaves no run RUNNING."""
        self._order({"close": "now" if hurry else "when done"})
        self._await(lambda: False, _HURRY_SECONDS if hurry else _SILENCE_SECONDS)

    def kill(self) -> None:
        """End the process, whatever it is doing."""
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            cast(IO[str], self._process.stdin).close()

    def _order(self, message: Mapping[str, Any]) -> None:
        with suppress(OSError, ValueError):
            print(json.dumps(message, default=str), file=self._process.stdin, flush=True)

    def _listen(self) -> None:
        with cast(IO[str], self._process.stdout) as lines:
            for line in lines:
                with suppress(ValueError):
                    self._replies.put(json.loads(line))
        self._replies.put({"gone": True})

    def _await(self, met: Callable[[], bool], patience: float) -> None:
        """The patience is renewed by each answer, so a long backlog is no reason to give up."""
        deadline = time.monotonic() + patience
        while not (met() or self._ended):
            try:
                self._hear(self._replies.get(timeout=max(0, deadline - time.monotonic())))
            except queue.Empty:
                self.trouble = self.trouble or "it does not answer"
                return
            if patience > _HURRY_SECONDS:
                deadline = time.monotonic() + patience

    def _hear(self, reply: dict[str, Any]) -> None:
        if "sent" in reply:
            self._store.set_run_id(reply["sent"], reply["stamp"], reply["run_id"])
        elif "ready" in reply:
            self.experiment_id = reply["ready"]
        elif "flushed" in reply:
            self._flushed, self.trouble = True, None
        elif "closed" in reply:
            self._ended, self.trouble = True, reply["closed"]
        elif "gone" in reply and not self._ended:
            self._ended, self.trouble = True, self.trouble or "the tracking process died"
        elif "trouble" in reply:
            if not self._warned and (self.experiment_id or self._uri is None):
                self._warned = True
                self._say(f"MLflow is out of reach ({reply['trouble']}). The runs go on.")
            self.trouble = reply["trouble"]


@contextmanager
def tracking(store: Store, uri: str | None, say: Callable[[str], None]) -> Iterator[Tracker]:
    """A tracker whose process does not outlive the block."""
    tracker = Tracker(store, uri, say)
    try:
        yield tracker
    finally:
        tracker.kill()
