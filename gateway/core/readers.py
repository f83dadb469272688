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
        """A reader must not block: it can be called when there is nothing to read."""
        self._readers[source] = reader
        self.poller.register(source)

    def forget(self, descriptor: int, reader: Callable[[], None]) -> None:
        """Once it is closed. Its number may be another's by then."""
        if self._readers.get(descriptor) == reader:
            del self._readers[descriptor]

    def serve(self, seconds: float) -> None:
        for source in self.poller.wait(seconds):
            try:
                if reader := self._readers.get(source):
                    reader()
            except zmq.Again:
                continue
