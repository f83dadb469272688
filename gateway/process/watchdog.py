"""Interrupting plugin code that does not return."""

import signal
from collections.abc import Callable
from typing import Any

from gateway.errors import Hung


class Watchdog:
    """Calls a function in the main thread, and raises `Hung` inside it after `seconds`."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._watching = False
        signal.signal(signal.SIGALRM, self._interrupt)

    def __call__(self, function: Callable[..., Any], *args: object) -> Any:
        self._watching = True
        signal.setitimer(signal.ITIMER_REAL, self._seconds)
        try:
            return function(*args)
        finally:
            self._watching = False
            signal.setitimer(signal.ITIMER_REAL, 0)

    def _interrupt(self, *_: object) -> None:
        if self._watching:
            raise Hung(f"it did not return within {self._seconds:g} s")
