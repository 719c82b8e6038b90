"""The time limit on a run that makes no progress."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol

from numba.core import event


class Alarm(Protocol):
    """Ends the worker's job unless it is put off in time."""

    def set(self, seconds: float) -> None:
        """Go off this long from now."""

    def clear(self) -> None:
        """Do not go off."""


class _Compiling(event.Listener):
    """Compilation counts as progress, however long it takes."""

    depth = 0

    def on_start(self, _: event.Event) -> None:
        self.depth += 1

    def on_end(self, _: event.Event) -> None:
        self.depth -= 1


@contextmanager
def watching(alarm: Alarm, timeout: float | None, progress: Callable[[], object]) -> Iterator[None]:
    """Let the alarm go off once `progress` has given the same answer for `timeout` seconds."""
    if timeout is None:
        yield
        return
    over, compiling, tick = threading.Event(), _Compiling(), min(timeout / 10, 1.0)

    def put_off(seen: object) -> None:
        while not over.wait(tick):
            before, seen = seen, progress()
            if seen != before or compiling.depth:
                alarm.set(timeout + tick)

    watcher = threading.Thread(target=put_off, args=(progress(),), daemon=True)
    with event.install_listener("numba:compiler_lock", compiling):
        alarm.set(timeout + tick)
        watcher.start()
        try:
            yield
        finally:
            over.set()
            watcher.join()
            alarm.clear()
