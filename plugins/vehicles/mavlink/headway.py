"""What the latest positions say of the vehicle's motion. The thresholds are our own."""

import itertools
import math
from collections import deque
from statistics import fmean

from msgspec import Struct

from gateway.sdk import Pose, wrap_degrees

POSE_FRESH_S = 3.0  # Unasked, a rover's position comes once a second.
STILL_DEG = 5.0
STEADY_M_S = 0.04
RATE_OVER_S = 0.5


class _Sample(Struct, gc=False):
    at: float
    speed: float | None
    heading: float | None
    down: float | None


class Headway:
    def __init__(self) -> None:
        self._samples: deque[_Sample] = deque(maxlen=512)

    def note(self, pose: Pose, now: float) -> None:
        self._samples.append(_Sample(now, pose.speed, pose.heading, pose.down))

    def speed(self, now: float) -> float | None:
        """None unless it is fresh."""
        return self._samples[-1].speed if self._is_fresh(now) else None

    def rates(self, now: float) -> tuple[float, float]:
        """Degrees a second of turn, and metres a second up or down. Neither needs a fix."""
        turn, sink = self._signed_rates(now)
        return abs(turn), abs(sink)

    def turn_rate(self, now: float) -> float:
        """To the right."""
        return self._signed_rates(now)[0]

    def still(self, since: float, seconds: float, speed: float) -> bool:
        """For this long it has neither gone faster than `speed`, nor turned on the spot."""
        samples = self._last(since, seconds)
        return bool(samples) and all(
            each.speed is not None
            and each.speed <= speed
            and abs(wrap_degrees(_change(samples[0].heading, each.heading))) <= STILL_DEG
            for each in samples
        )

    def gain(self, since: float, seconds: float) -> float | None:
        """The mean speed in the second half of this time, less that in the first."""
        speeds = [each.speed for each in self._last(since, seconds) if each.speed is not None]
        half = len(speeds) // 2
        return fmean(speeds[:half]) - fmean(speeds[-half:]) if half else None

    def steady(self, since: float, seconds: float) -> bool:
        gain = self.gain(since, seconds)
        return gain is not None and abs(gain) <= STEADY_M_S

    def _signed_rates(self, now: float) -> tuple[float, float]:
        samples = self._last(-math.inf, RATE_OVER_S) if self._is_fresh(now) else []
        if not samples:
            return 0.0, 0.0
        last, first = samples[0], samples[-1]
        seconds = max(last.at - first.at, RATE_OVER_S)
        turned = wrap_degrees(_change(first.heading, last.heading))
        return turned / seconds, _change(first.down, last.down) / seconds

    def _is_fresh(self, now: float) -> bool:
        return bool(self._samples) and now - self._samples[-1].at <= POSE_FRESH_S

    def _last(self, since: float, seconds: float) -> list[_Sample]:
        """Newest first. Empty unless reports after `since` cover all that time."""
        found: list[_Sample] = []
        for sample in itertools.takewhile(lambda each: each.at > since, reversed(self._samples)):
            found.append(sample)
            if found[0].at - sample.at >= 0.9 * seconds:  # A report a second is never exact.
                return found
        return found if len(found) == self._samples.maxlen else []


def _change(before: float | None, now: float | None) -> float:
    return 0.0 if before is None or now is None else now - before
