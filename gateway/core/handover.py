"""Requests for a lease that wait while a reload gives a vehicle its next worker."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from gateway.bus.requests import Answer
from gateway.core.calls import MAX_WAITING
from gateway.errors import Unavailable

ANSWER_WITHIN_S = 2.5
"""Less than a client waits by default."""
HEARD_WITHIN_S = 2.0
"""How long the next worker may take to hear its vehicle, so that the first command can go."""


class _Waiting(NamedTuple):
    deadline: float
    ask_again: Callable[[], None]
    answer: Answer


class Handover:
    def __init__(self, vehicle: str) -> None:
        self._vehicle = vehicle
        self._waiting: deque[_Waiting] = deque()
        self._ends_by = math.inf
        self.under_way = False

    def begin(self) -> None:
        self.under_way, self._ends_by = True, math.inf

    def hold(self, ask_again: Callable[[], None], answer: Answer, since: float) -> None:
        if len(self._waiting) < MAX_WAITING:
            self._waiting.append(_Waiting(since + ANSWER_WITHIN_S, ask_again, answer))
        else:
            self._put_off(answer)

    def follow(self, now: float, *, replaced: bool, unheard: bool) -> None:
        """`replaced` says that the next worker has come up, or failed to, or that none will."""
        if replaced:
            self._ends_by = min(self._ends_by, now + HEARD_WITHIN_S)
            self.under_way = self.under_way and unheard and now < self._ends_by
        while self._waiting and not self.under_way:
            self._waiting.popleft().ask_again()
        while self._waiting and now > self._waiting[0].deadline:
            self._put_off(self._waiting.popleft().answer)

    def _put_off(self, answer: Answer) -> None:
        text = f"{self._vehicle} is restarting with its reloaded configuration; ask again"
        answer(Unavailable(text, reloading=True))
