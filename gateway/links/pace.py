"""Moving a driver's clock along with real time, or faster."""

import math
import time

from gateway.sdk.clock import Clock

SLICE_S = 0.003
"""The longest that a simulation runs before the worker looks for a stop again."""
MAX_DEBT_S = 0.5
"""A simulation that falls further behind than this loses the time."""


class Pace:
    """`speed` is None on a real link, and infinite for as fast as possible."""

    def __init__(self, speed: float | None, now: float) -> None:
        self.speed = speed
        self.clock = Clock(now, exact=speed is not None)
        self._target = self._real = now

    def before_input(self, now: float) -> None:
        """Bring the clock up to date. A real link's timers wait for `after_input`."""
        clock, speed = self.clock, self.speed
        if speed is None:
            clock.now = now
            return
        elapsed, self._real = now - self._real, now
        if math.isinf(speed):
            self._target = clock.now + 3600
        else:
            self._target = min(self._target + elapsed * speed, clock.now + MAX_DEBT_S * speed)
        deadline = now + SLICE_S
        clock.advance(self._target, lambda: time.monotonic() > deadline or self.speed != speed)

    def after_input(self, now: float) -> None:
        if self.speed is None:
            self.clock.advance(now)
        else:
            self.clock.settle()

    def change(self, speed: float) -> None:
        if speed != self.speed:
            self.speed, self._target = speed, self.clock.now

    @property
    def next_due(self) -> float:
        """The real time at which the clock next has work."""
        due = self.clock.next_due
        if self.speed is None or math.isinf(due):
            return due
        return self._real + (due - self._target) / self.speed
