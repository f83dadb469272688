"""What the latest positions say of the vehicle's motion. The thresholds are our own."""

import itertools
from collections import deque
from statistics import fmean
from typing import NamedTuple

from gateway.sdk import Pose, wrap_degrees

FRESH_S = 3.0  # Unasked, the position comes once a second.
STILL_DEG = 5.0
STEADY_M_S = 0.04


class _Sample(NamedTuple):
    at: float
    speed: float
    heading: float | None


class Headway:
    def __init__(self) -> None:
        self._samples: deque[_Sample] = deque(maxlen=512)

    def note(self, pose: Pose, now: float) -> None:
        if pose.speed is None:
            self._samples.clear()
        else:
            self._samples.append(_Sample(now, pose.speed, pose.heading))

    def speed(self, now: float) -> float | None:
        """None unless it is fresh."""
        fresh = self._samples and now - self._samples[-1].at <= FRESH_S
        return self._samples[-1].speed if fresh else None

    def still(self, since: float, seconds: float, speed: float) -> bool:
        """For this long it has neither gone faster than `speed`, nor turned on the spot."""
        samples = self._last(since, seconds)
        headings = [each.heading for each in samples if each.heading is not None]
        turned = any(abs(wrap_degrees(each - headings[0])) > STILL_DEG for each in headings)
        return bool(samples) and not turned and all(each.speed <= speed for each in samples)

    def gain(self, since: float, seconds: float) -> float | None:
        """The mean speed in the second half of this time, less that in the first."""
        speeds = [each.speed for each in self._last(since, seconds)]
        half = len(speeds) // 2
        return fmean(speeds[:half]) - fmean(speeds[-half:]) if half else None

    def steady(self, since: float, seconds: float) -> bool:
        gain = self.gain(since, seconds)
        return gain is not None and abs(gain) <= STEADY_M_S

    def _last(self, since: float, seconds: float) -> list[_Sample]:
        """Newest first. Empty unless reports after `since` cover all that time."""
        found: list[_Sample] = []
        for sample in itertools.takewhile(lambda each: each.at > since, reversed(self._samples)):
            found.append(sample)
            if found[0].at - sample.at >= 0.9 * seconds:  # A report a second is never exact.
                return found
        return found if len(found) == self._samples.maxlen else []
