"""What the core's loop waits on, and who reads each."""

from collections.abc import Callable
from typing import Any

import zmq

from gateway.bus.poller import Poller


class Readers:
    def __init__(self) -> None:
        self.poller = Poller()
        self._readers: dict[Any, Callable[[], None]] = {}

    def watch(self, source: Any, reader: Callable[[], None]) -> None:
        """A reader must not block: it can be called with nothing to read, or just after a close."""
        self._readers[source] = reader
        self.poller.register(source)

    def serve(self, seconds: float) -> None:
        for source in self.poller.wait(seconds):
            try:
                self._readers[source]()
            except zmq.Again:
                continue
