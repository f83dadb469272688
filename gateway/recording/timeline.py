"""The time that really passed in a recording, whose stamps jump when the system clock is set."""

import itertools
from collections.abc import Sequence

HEARTBEAT = "gateway/heartbeat/"
MOST_BETWEEN_HEARTBEATS_S = 5.0
MOST_SILENCE_S = 3600.0
"""Where there are no heartbeats."""


class Timeline:
    """Give it every stamp, in the order of the recording."""

    def __init__(self) -> None:
        self._last: float | None = None
        self._stepped = 0.0
        self._longest = MOST_SILENCE_S
        self._pause_allowed = False
        self.steps = 0

    def begin_file(self) -> None:
        """Any time may have passed since the one before, but none can have been taken back."""
        self._pause_allowed = True

    def is_smooth(self, stamps: Sequence[float], *, heartbeats: bool = False) -> bool:
        """Whether a step can be ruled out among events that lie about these stamps."""
        if self._last is None or self._pause_allowed:
            return False
        longest = (MOST_BETWEEN_HEARTBEATS_S if heartbeats else self._longest) / 2
        return all(abs(b - a) <= longest for a, b in itertools.pairwise([self._last, *stamps]))

    def pass_over(self, last: float, *, heartbeats: bool) -> None:
        """In place of the stamps of a smooth stretch."""
        self._last = last
        self.steady(last, HEARTBEAT if heartbeats else "")

    @property
    def shift(self) -> float:
        """What `steady` now adds to a stamp."""
        return -self._stepped

    def steady(self, t: float, topic: str = "") -> float:
        """The stamp as it would be had the clock never been set."""
        passed = 0.0 if self._last is None else t - self._last
        # Either way alike: events from two processes can be recorded out of order.
        if abs(passed) > self._longest and not (self._pause_allowed and passed > 0):
            self._stepped, self.steps = self._stepped + passed, self.steps + 1
        if topic == HEARTBEAT:
            self._longest = MOST_BETWEEN_HEARTBEATS_S
        self._last, self._pause_allowed = t, False
        return t - self._stepped
