"""Ctrl-C and SIGTERM: both raise KeyboardInterrupt, at a moment when nothing is half done."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


class Interrupts:
    """Only the first signal counts, so that a second cannot break off the tidying up."""

    def __init__(self) -> None:
        self.received = False
        self._deferring = False

    def handle(self, number: int, frame: FrameType | None) -> None:
        """The signal handler."""
        first, self.received = not self.received, True
        if first and not self._deferring:
            raise KeyboardInterrupt

    def check(self) -> None:
        """Raise if a signal has come."""
        if self.received:
            raise KeyboardInterrupt

    @contextmanager
    def deferred(self) -> Iterator[None]:
        """Inside, a signal takes effect only at `check`, or at the end."""
        self._deferring = True
        try:
            yield
        finally:
            self._deferring = False
        self.check()


@contextmanager
def catching_signals() -> Iterator[Interrupts]:
    """Handle the signals for the length of the block. Only the main thread can."""
    interrupts = Interrupts()
    numbers = [signal.SIGINT, signal.SIGTERM]
    # Under nohup a hang-up is meant to be ignored.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        numbers.append(signal.SIGHUP)
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    before = {number: signal.signal(number, interrupts.handle) for number in numbers}
    try:
        yield interrupts
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
