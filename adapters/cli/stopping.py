"""Ends a search at its time limit or at Ctrl-C, so that it can still report what it knows."""

from __future__ import annotations

import math
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def stop_signal(seconds: float | None) -> Iterator[Callable[[], bool]]:
    """Gives a `should_stop`. A second Ctrl-C interrupts as usual."""
    end = math.inf if seconds is None else time.monotonic() + seconds

    def interrupt(*_: object) -> None:
        nonlocal end
        end = -math.inf
        signal.signal(signal.SIGINT, usual)

    usual = signal.getsignal(signal.SIGINT)
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield lambda: time.monotonic() >= end
    finally:
        signal.signal(signal.SIGINT, usual)
