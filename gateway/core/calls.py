"""The requests that one worker has yet to answer, and how many it may have."""

import itertools
import time
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

from gateway.bus.requests import Answer
from gateway.errors import Overloaded

MAX_WAITING = 512
MAX_WAITING_FOR_ONE_CLIENT = 64
BYTES_A_PLACE = 1024
"""A stop follows all that waits through one pipe, so a large request takes many places."""
GIVE_WAY_S = 0.00005

Caller = tuple[str, str, str, bool]
"""The fields of `gateway.sdk.Caller`."""


class Waiting(NamedTuple):
    answer: Answer
    connection: str
    stop: str
    """The op, if it is a stop, which nothing else may crowd out."""
    size: int
    """Given for a request whose result is passed on unread."""

    @property
    def places(self) -> int:
        return min(1 + self.size // BYTES_A_PLACE, MAX_WAITING_FOR_ONE_CLIENT // 2)


class Calls:
    def __init__(self, vehicle: str, send: Callable[..., None]) -> None:
        self._vehicle, self._send = vehicle, send
        self._tickets = itertools.count()
        self._waiting: dict[int, Waiting] = {}
        self._load: Counter[tuple[str, str]] = Counter()

    @property
    def has_a_stop(self) -> bool:
        return any(stop for _, stop in self._load)

    def forward(
        self, message: dict[str, Any], caller: Caller, answer: Answer, stop: str = "", size: int = 0
    ) -> None:
        queue = caller[1], stop
        if self._load and (
            self._load[queue] >= MAX_WAITING_FOR_ONE_CLIENT
            or (not stop and self._load.total() >= MAX_WAITING)
        ):
            # A core that only refuses never sleeps, and can keep the worker off their processor.
            time.sleep(GIVE_WAY_S)
            raise Overloaded(f"too many requests are waiting for {self._vehicle}")
        ticket = next(self._tickets)
        self._send("call", ticket, caller, time.monotonic(), message)
        waiting = self._waiting[ticket] = Waiting(answer, *queue, size)
        self._load[queue] += waiting.places

    def take(self, ticket: int) -> Waiting:
        waiting = self._waiting.pop(ticket)
        queue = waiting.connection, waiting.stop
        self._load[queue] -= waiting.places
        if not self._load[queue]:
            del self._load[queue]
        return waiting

    def take_all(self) -> list[Waiting]:
        return [self.take(ticket) for ticket in list(self._waiting)]
