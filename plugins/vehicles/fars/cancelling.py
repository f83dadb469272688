"""Getting a `CS` or `TE` to the station, and knowing that it got there.

The protocol has no answer to either. So each repeat is followed by `RI`, whose answer shows that
the line carried messages both ways at that moment. All of this is our own.
"""

import math
from collections import deque

from gateway.sdk import Evidence, Station, StopOrder

from .link import Link
from .protocol import Message

ANSWERS_NEEDED = 3
"""A stop can be lost although the `RI` behind it is not, but hardly three times running."""
ORDERS = {"transfer", "download"}


class Cancelling:
    def __init__(self, end: Station, link: Link, put_away_s: float) -> None:
        """No message shows that the pieces in transit are back, so `put_away_s` must pass."""
        self._end, self._link, self._put_away_s = end, link, put_away_s
        self._answers: deque[float] = deque(maxlen=1024)
        """When each repeat that was then answered went out."""
        self._asked_at: float | None = None
        self._greeted_at = -math.inf

    @property
    def has_asked(self) -> bool:
        return self._asked_at is not None

    def repeat(self, stop: StopOrder, docking: str) -> None:
        if self._link.idle and docking != "undocked":
            self._asked_at = self._end.now
            self._link.send(Message("TE" if stop.hard else "CS"), stop=True)
            self._link.send(Message("RI"))

    def note_greeting(self) -> None:
        self._greeted_at = self._end.now

    def note_inventory(self) -> None:
        if self._asked_at is not None:
            self._answers.append(self._asked_at)
            self._asked_at = None

    def evidence(self, stop: StopOrder, docking: str) -> Evidence:
        if self._greeted_at > stop.since:
            return Evidence("stopped", "the station has docked afresh")
        answers = [at for at in self._answers if at > stop.since]
        if len(answers) < ANSWERS_NEEDED:
            if docking == "undocked" or (docking == "unknown" and not (stop.commands or answers)):
                return Evidence("unobservable", "no station is docked")
            return Evidence("unclear", "the station has not answered enough repeats of the stop")
        if stop.commands & ORDERS and answers[-1] < answers[0] + self._put_away_s:
            return Evidence("unclear", "the station has the stop, and may be putting pieces away")
        return Evidence("stopped", "the station answered after each of several repeats of the stop")
