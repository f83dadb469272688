"""A vehicle's poses, thinned to what a drawing can show."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from gateway.sdk.geo import LocalFrame

MOST_SAMPLES = 4000
BREAK_S = 1.0
"""After this long with no pose, and three of its usual gaps, a line is not drawn across."""
_LARGEST = 1e12

Point = tuple[float, float]


class Sample(NamedTuple):
    at: float
    metres: Point | None
    degrees: Point | None
    speed: float | None
    after_a_break: bool = False
    worker: int = 0
    """A new one may count its metres from a new place."""

    def distance_to(self, other: "Sample") -> float | None:
        if self.degrees and other.degrees:
            return math.hypot(*LocalFrame(*self.degrees).to_metres(*other.degrees))
        if self.metres and other.metres and self.worker == other.worker:
            return math.dist(self.metres, other.metres)
        return None


class Trail:
    def __init__(self) -> None:
        self.latest: Sample | None = None
        self._kept: list[Sample] = []
        self._stride, self._merged = 1, 0
        self._usual_gap = 0.0
        self._worker = 0

    def note_restart(self) -> None:
        self._worker += 1

    @property
    def samples(self) -> list[Sample]:
        """Each has the highest speed of those that it stands for."""
        unkept = self.latest and self._kept[-1].at != self.latest.at
        return [*self._kept, self.latest] if self.latest and unkept else self._kept

    def note(self, at: float, pose: Mapping[str, Any]) -> None:
        speed, gap = number(pose.get("speed")), at - self.latest.at if self.latest else 0.0
        restarted = self.latest is not None and self.latest.worker != self._worker
        broken = restarted or (self._usual_gap > 0 and gap > max(BREAK_S, 3 * self._usual_gap))
        self._usual_gap = max(gap, 0.9 * self._usual_gap)
        self.latest = sample = Sample(
            at,
            pair(pose.get("north"), pose.get("east")),
            pair(pose.get("lat"), pose.get("lon")),
            speed and abs(speed),
            broken,
            self._worker,
        )
        if self._kept and self._merged < self._stride and not broken:
            self._kept[-1], self._merged = _merge(self._kept[-1], sample), self._merged + 1
            return
        self._kept.append(sample)
        self._merged = 1
        if len(self._kept) > MOST_SAMPLES:
            self._kept = [*map(_merge, self._kept[:-1:2], self._kept[1::2]), sample]
            self._stride *= 2


def number(value: Any) -> float | None:
    """Any plugin may use a pose's names, and for something that is no number."""
    is_number = isinstance(value, int | float) and abs(value) < _LARGEST
    return float(value) if is_number else None


def pair(first: Any, second: Any) -> Point | None:
    first, second = number(first), number(second)
    return None if first is None or second is None else (first, second)


def _merge(kept: Sample, later: Sample) -> Sample:
    faster = later.speed is not None and (kept.speed is None or later.speed > kept.speed)
    if not (faster or later.after_a_break):
        return kept
    return kept._replace(
        speed=later.speed if faster else kept.speed,
        after_a_break=kept.after_a_break or later.after_a_break,
    )
