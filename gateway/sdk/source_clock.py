"""The age of a reading, from the time that its source put on it."""

import math

# All of these are our own.
DRIFT = 0.001
"""How much slower than ours an honest clock may run."""
RESTART_AFTER = 3
"""Stamps in a row that must rise from an earlier time to show that the clock has been set back."""


class SourceClock:
    """The two clocks need not agree: the quickest delivery so far counts as age 0.

    So it sees a repeated stamp and a growing backlog, but by itself no delay that was always there.
    """

    def __init__(self, wraps_at: float = math.inf) -> None:
        self._wraps_at = wraps_at
        self._newest = self._last = -math.inf
        self._offset = math.inf
        self._noted_at = 0.0
        self._rising = 0
        self._vouched = False

    def age(self, stamp: float, now: float) -> float:
        """Note a stamp, in the source's seconds, that has just arrived."""
        stamp = self._unwrapped(stamp)
        behind = stamp < self._newest
        self._rising = self._rising + (stamp > self._last) if behind and stamp >= self._last else 0
        self._last = stamp
        if self._rising >= RESTART_AFTER:
            self._newest, self._offset, self._rising = -math.inf, math.inf, 0
            self._vouched = False
        if stamp > self._newest:
            self._offset = min(self._offset + DRIFT * (now - self._noted_at), now - stamp)
            self._newest, self._noted_at = stamp, now
        return max(0.0, now - stamp - self._offset)

    def vouch(self, stamp: float, asked_at: float) -> None:
        """The source answered a question with this stamp, so it is no older than the question.

        That shows a delay that was always there, and tells a clock that has lost time from one.
        """
        offset = asked_at - self._unwrapped(stamp)
        self._offset = max(self._offset, offset) if self._vouched else offset
        self._vouched = True

    def _unwrapped(self, stamp: float) -> float:
        if abs(self._newest - stamp) <= self._wraps_at / 2 or math.isinf(self._newest):
            return stamp
        return stamp + round((self._newest - stamp) / self._wraps_at) * self._wraps_at
