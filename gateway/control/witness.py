"""The evidence of rest for a driver that gives none of its own: its `pose`."""

import math
from collections import deque
from collections.abc import Mapping
from typing import Any, NamedTuple

from gateway.sdk.geo import LocalFrame, wrap_degrees
from gateway.sdk.stopping import Evidence, StopOrder
from gateway.sdk.vocabulary import TRAVEL_COMMANDS

# All of these are our own.
STILL_FOR_S = 1.0
"""A vehicle that has only just been told to go is still at rest, so one pose shows nothing."""
SLOW_M_S = 0.1
SLOW_DEG_S = 3.0
NOISE_M = 0.05
DEPTH_NOISE_M = 0.3
NOISE_DEG = 2.0
# Below the slow limits, motion is told from noise by keeping its pace from second to second.
CREEP_M_S = 0.03
CREEP_DEG_S = 1.0
SAME_PACE = 0.25


class _Sample(NamedTuple):
    at: float
    speed: float | None
    place: complex | None
    """North and east."""
    down: float | None
    heading: float | None


class PoseWitness:
    def __init__(self) -> None:
        self._seconds: deque[_Sample] = deque(maxlen=3)
        """One pose from each of the last seconds."""
        self._frame: LocalFrame | None = None
        self._posed_at = self._moved_at = -math.inf
        self._still_since = math.inf
        self._moving = ""
        self.observable = False
        """It has sent a pose that can show motion, to this worker or to an earlier one."""

    def note(self, pose: Mapping[str, Any], now: float, top_speed: float | None) -> None:
        speed, down, heading = (_number(pose, field) for field in ("speed", "down", "heading"))
        sample = _Sample(now, speed, self._place(pose), down, heading)
        if speed is None and sample.place is None:
            return
        earlier = self._seconds[-1] if self._seconds else sample
        if earlier is sample or now - earlier.at >= STILL_FOR_S:
            self._seconds.append(sample)
        slow = min(SLOW_M_S, (top_speed or math.inf) / 10)
        self._moving = _motion(earlier, sample, slow) or self._creep(speed)
        self._posed_at, self.observable = now, True
        if self._moving:
            self._moved_at, self._still_since = now, math.inf
        else:
            self._still_since = min(self._still_since, now)

    def evidence(self, stop: StopOrder, repeated_enough: bool) -> Evidence:
        if not self.observable:
            return Evidence("unobservable", "it reports neither its speed nor its place")
        if self._posed_at <= stop.since:
            return Evidence("unclear", "no pose has come since the stop")
        if self._moving:
            return Evidence("moving", self._moving)
        if self._posed_at - max(self._still_since, stop.since) < STILL_FOR_S:
            return Evidence("unclear", "its pose has only just shown rest")
        seen_to_slow = self._moved_at > stop.since - STILL_FOR_S
        all_seen = seen_to_slow and stop.commands <= TRAVEL_COMMANDS
        if stop.commands and not (repeated_enough or all_seen):
            return Evidence("unclear", "its pose shows rest, but may not show all that moves")
        return Evidence("stopped", "its pose shows rest")

    def _place(self, pose: Mapping[str, Any]) -> complex | None:
        north, east, lat, lon = (_number(pose, field) for field in ("north", "east", "lat", "lon"))
        if north is not None and east is not None:
            return complex(north, east)
        if lat is None or lon is None:
            return None
        self._frame = self._frame or LocalFrame(lat, lon)
        return complex(*self._frame.to_metres(lat, lon))

    def _creep(self, speed: float | None) -> str:
        if len(self._seconds) < 3:
            return ""
        first, second, third = self._seconds
        (went, turned), (goes, turns) = _rates(first, second), _rates(second, third)
        if _keeps_pace(went, goes, CREEP_M_S) and (speed is None or abs(speed) > abs(goes) / 2):
            return f"it is creeping at {abs(goes):.2f} m/s"
        return "it is turning slowly" if _keeps_pace(turned, turns, CREEP_DEG_S) else ""


def _motion(earlier: _Sample, now: _Sample, slow: float) -> str:
    seconds = now.at - earlier.at
    if now.speed is not None and abs(now.speed) > slow:
        return f"it is moving at {abs(now.speed):.2f} m/s"
    if now.speed is None and abs(_change(earlier.place, now.place)) > NOISE_M + slow * seconds:
        return "its place is changing"
    if abs(_change(earlier.down, now.down)) > DEPTH_NOISE_M + slow * seconds:
        return "its depth is changing"
    return "it is turning" if abs(_turn(earlier, now)) > NOISE_DEG + SLOW_DEG_S * seconds else ""


def _rates(earlier: _Sample, later: _Sample) -> tuple[complex, float]:
    seconds = later.at - earlier.at
    return _change(earlier.place, later.place) / seconds, _turn(earlier, later) / seconds


def _keeps_pace(before: complex, now: complex, least: float) -> bool:
    return abs(now) >= least and abs(now - before) <= SAME_PACE * abs(now)


def _turn(earlier: _Sample, later: _Sample) -> float:
    return wrap_degrees(_change(earlier.heading, later.heading).real)


def _change(before: complex | None, now: complex | None) -> complex:
    return 0.0 if before is None or now is None else now - before


def _number(pose: Mapping[str, Any], field: str) -> float | None:
    value = pose.get(field)
    return value if isinstance(value, int | float) and math.isfinite(value) else None
