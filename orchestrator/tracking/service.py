"""The process that talks to MLflow, on orders from the driver, a line of JSON each.

In a process of its own, MLflow's slow import and its stalls hold up neither runs nor signals.
It reads results from the study's folder, so an outage leaves nothing to remember.
"""

import json
import os
import signal
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, urlsplit

from orchestrator.redaction import redact
from orchestrator.store.results import read_result
from orchestrator.tracking.backend import Backend
from orchestrator.tracking.database import artifact_root, follow_move, prepare_database
from orchestrator.tracking.direct import DirectBackend, is_known_schema
from orchestrator.tracking.location import database_file, is_server
from orchestrator.tracking.mirror import Mirror

Message = dict[str, Any]

_PAUSE_SECONDS = 20
_MOST_REFUSED = 5


class Service:
    """`orders` wait by name, so a newer order about a run takes the place of an older one."""

    def __init__(self, setup: Message, reply: Callable[[Message], None]) -> None:
        self._uri: str | None = setup["uri"]
        self._folder = Path(setup["folder"])
        self._origin = setup["origin"]
        self._reply = reply
        self._changed = threading.Condition()
        self._urgent: dict[str, Message | None] = {}
        self._orders: dict[str, Message | None] = {}
        self._closing = False
        self._nudged = threading.Event()
        self._refused: dict[str, str] = {}

    def take(self, message: Message) -> None:
        """Queue an order. Runs that show as RUNNING go before the backlog."""
        with self._changed:
            if "run" in message:
                self._urgent.pop(message["run"], None)
                queue = self._urgent if message["urgent"] else self._orders
                queue[message["run"]] = None
            elif "live" in message:
                self._urgent[message["live"]["folder"]] = message
            else:
                self._orders[next(iter(message))] = message
                self._closing = self._closing or "close" in message
                self._nudged.set()
                if message.get("close") == "now":
                    threading.Timer(2, self._drop_backlog).start()
            self._changed.notify()

    def serve(self) -> None:
        """Work until told to close. After an error, start afresh from what MLflow holds."""
        mirror, failures = None, 0
        while True:
            name, order = None, None
            try:
                mirror = mirror or self._connect()
                name, order = self._next()
                if not self._carry_out(mirror, name, order):
                    return
                failures = 0
            except Exception as error:
                mirror, failures = None, failures + 1
                if failures == 2 and order is None and name and len(self._refused) < _MOST_REFUSED:
                    # The store is there, but will not have this run. That must not block the rest.
                    self._refused[name], failures = self._described(error), 0
                    continue
                if name is not None and "live" not in (order or ()):
                    with self._changed:
                        self._orders = {name: order} | self._orders
                if failures >= 2:
                    self._reply({"trouble": self._described(error)})
                    if self._closing:
                        return
                self._nudged.wait(_PAUSE_SECONDS if failures >= 2 else 0.5)
                self._nudged.clear()

    def _connect(self) -> Mirror:
        backend = _open_backend(self._uri, self._folder)
        mirror = Mirror(backend, self._folder, self._origin)
        mirror.end_running()
        stored = dict.fromkeys(f"runs/{path.name}" for path in self._folder.glob("runs/*"))
        with self._changed:
            waiting = {name: order for name, order in self._orders.items() if order is None}
            self._orders = waiting | stored | self._orders
        self._reply({"ready": backend.experiment_id})
        return mirror

    def _next(self) -> tuple[str, Message | None]:
        with self._changed:
            self._changed.wait_for(lambda: self._urgent or self._orders)
            queue = self._urgent or self._orders
            name = next((name for name in queue if name != "close"), "close")
            return name, queue.pop(name)

    def _carry_out(self, mirror: Mirror, name: str, order: Message | None) -> bool:
        if order is None:
            result = None if name in self._refused else read_result(self._folder / name)
            if result and (run_id := mirror.send(result | {"folder": name})) != result["run_id"]:
                self._reply({"sent": name, "stamp": result["stamp"], "run_id": run_id})
        elif "live" in order:
            mirror.show(order["live"], order["curves"])
        elif "summary" in order:
            mirror.summarise(order["summary"])
        elif "flush" in order:
            self._reply({"flushed": True})
        else:
            mirror.end_running()
            self._reply({"closed": next(iter(self._refused.values()), None)})
            return False
        return True

    def _drop_backlog(self) -> None:
        with self._changed:
            self._orders = {"close": {"close": "now"}}

    def _described(self, error: Exception) -> str:
        cause: BaseException = error
        while (deeper := cause.__cause__ or cause.__context__) and not isinstance(cause, OSError):
            cause = deeper
        text = redact(str(cause) or type(cause).__name__).splitlines()[0]
        password = urlsplit(self._uri or "").password
        for secret in (password, unquote(password)) if password else ():
            text = text.replace(secret, "***")
        return text[:300]


def _open_backend(named: str | None, folder: Path) -> Backend:
    database = database_file(named, folder.parent)
    uri = prepare_database(database) if database else str(named)
    artifacts = f"{artifact_root(database or folder)}/{quote(folder.name)}"
    if database and named is None:
        follow_move(database)
        if is_known_schema(database):
            return DirectBackend(database, folder.name, artifacts)
    from orchestrator.tracking.client import ClientBackend

    if is_server(uri):
        return ClientBackend(_without_credentials(uri), folder.name, None)
    return ClientBackend(uri, folder.name, artifacts)


def _without_credentials(uri: str) -> str:
    """MLflow copies its URI into errors and artifact locations."""
    parts = urlsplit(uri)
    if parts.username is not None:
        os.environ["MLFLOW_TRACKING_USERNAME"] = unquote(parts.username)
        os.environ["MLFLOW_TRACKING_PASSWORD"] = unquote(parts.password or "")
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()


def main() -> None:
    """Serve the driver at the other end of standard input, and never outlive it."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    replies, sys.stdout = sys.stdout, sys.stderr
    service = Service(
        json.loads(sys.stdin.readline()),
        lambda message: print(json.dumps(message), file=replies, flush=True),
    )

    def listen() -> None:
        try:
            for line in sys.stdin:
                service.take(json.loads(line))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    service.serve()
    os._exit(0)
