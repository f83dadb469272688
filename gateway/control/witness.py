"""The evidence of rest for a driver that gives none of its own: its `pose`."""

import math
from collections.abc import Mapping
from typing import Any

from gateway.sdk.geo import wrap_degrees
from gateway.sdk.stopping import Evidence, StopOrder

# All of these are our own.
STILL_FOR_S = 1.0
"""A vehicle that has only just been told to go is still at rest, so one pose shows nothing."""
SLOW_M_S = 0.1
SLOW_DEG_S = 3.0
NOISE_M = 0.05
DEPTH_NOISE_M = 0.3
NOISE_DEG = 2.0
SHOWN_BY_A_POSE = frozenset({"drive", "velocity", "goto"})

Pose = Mapping[str, Any]


class PoseWitness:
    def __init__(self) -> None:
        self._earlier: tuple[float, Pose] | None = None
        """What the newest pose is compared with. It is renewed each `STILL_FOR_S`."""
        self._posed_at = self._moved_at = -math.inf
        self._still_since = math.inf
        self._moving = ""

    def note(self, pose: Pose, now: float, top_speed: float | None) -> None:
        if _number(pose, "speed") is None and _distance(pose, pose) is None:
            return
        then, earlier = self._earlier or (now, pose)
        slow = min(SLOW_M_S, (top_speed or math.inf) / 10)
        self._posed_at, self._moving = now, _motion(earlier, pose, now - then, slow)
        if self._moving:
            self._moved_at, self._still_since = now, math.inf
        else:
            self._still_since = min(self._still_since, now)
        if self._moving or self._earlier is None or now - then >= STILL_FOR_S:
            self._earlier = now, pose

    def evidence(self, stop: StopOrder, repeated_enough: bool) -> Evidence:
        if self._earlier is None:
            return Evidence("unobservable", "it reports neither its speed nor its place")
        if self._posed_at <= stop.since:
            return Evidence("unclear", "no pose has come since the stop")
        if self._moving:
            return Evidence("moving", self._moving)
        if self._posed_at - max(self._still_since, stop.since) < STILL_FOR_S:
            return Evidence("unclear", "its pose has only just shown rest")
        seen_to_slow = (
            stop.commands <= SHOWN_BY_A_POSE and self._moved_at > stop.since - STILL_FOR_S
        )
        if stop.commands and not (repeated_enough or seen_to_slow):
            return Evidence("unclear", "its pose shows rest, but may not show all that moves")
        return Evidence("stopped", "its pose shows rest")


def _motion(earlier: Pose, pose: Pose, seconds: float, slow: float) -> str:
    speed, allowed = _number(pose, "speed"), slow * seconds
    if speed is not None and abs(speed) > slow:
        return f"it is moving at {abs(speed):.2f} m/s"
    if speed is None and (_distance(earlier, pose) or 0.0) > NOISE_M + allowed:
        return "its place is changing"
    if abs(_change(earlier, pose, "down") or 0.0) > DEPTH_NOISE_M + allowed:
        return "its depth is changing"
    turned = wrap_degrees(_change(earlier, pose, "heading") or 0.0)
    return "it is turning" if abs(turned) > NOISE_DEG + SLOW_DEG_S * seconds else ""


def _number(pose: Pose, field: str) -> float | None:
    value = pose.get(field)
    return value if isinstance(value, int | float) and math.isfinite(value) else None


def _change(earlier: Pose, pose: Pose, field: str) -> float | None:
    before, now = _number(earlier, field), _number(pose, field)
    return None if before is None or now is None else now - before


def _distance(earlier: Pose, pose: Pose) -> float | None:
    north, east = _change(earlier, pose, "north"), _change(earlier, pose, "east")
    return None if north is None or east is None else math.hypot(north, east)
