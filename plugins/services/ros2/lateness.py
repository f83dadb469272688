"""How old a `cmd_vel` is, although its sender's clock need not agree with ours."""

import math
from typing import NamedTuple

from gateway.sdk import SourceClock

from .twist import Twist

# Both of these are our own.
ANOTHER_CLOCK_S = 10.0
"""A header this far behind its own sending is by another clock, such as a simulation's."""
FIRST_S = 1.0


class Heard(NamedTuple):
    """A message, with what the middleware says of it. What is not known is None."""

    twist: Twist
    number: int | None = None
    """Its publisher counts its messages from 1."""
    sent: float | None = None
    """When it was published, by its publisher's clock."""
    stamp: float | None = None
    """From its header."""
    publisher: bytes | None = None
    """Kilted's rclpy gives this id, and Jazzy's does not."""


class Lateness:
    """For one publisher. Its quickest delivery so far counts as age 0."""

    def __init__(self, max_delay: float) -> None:
        self._max_delay = max_delay
        self._sent, self._stamp = SourceClock(), SourceClock()
        self._first: tuple[float, float] | None = None
        self.unknown_until = -math.inf
        """Until then a backlog may be arriving, with no quick delivery to compare it with."""

    def age(self, heard: Heard, now: float) -> float:
        ages = [0.0]
        if heard.sent is not None:
            self._look_for_backlog(heard.sent, now)
            ages.append(self._sent.age(heard.sent, now))
        if heard.stamp is not None:
            ages.append(self._stamp.age(heard.stamp, now))
            if heard.sent is not None and heard.sent - heard.stamp < ANOTHER_CLOCK_S:
                ages.append(heard.sent - heard.stamp)
        return math.inf if now < self.unknown_until else max(ages)

    def _look_for_backlog(self, sent: float, now: float) -> None:
        """If its first messages come faster than they were sent, they were held up."""
        first_sent, first_heard = self._first = self._first or (sent, now)
        took = now - first_heard
        if took < FIRST_S and sent - first_sent - took > self._max_delay:
            self.unknown_until = now + self._max_delay
