"""How a vehicle is moving, from its successive poses."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from gateway.sdk import Reading, Refused, wrap_degrees

from .area import Point

POSITION_STEP_M = 0.02
"""About the resolution of a position in degrees, which blurs the direction of a short step."""
SHORTEST_INTERVAL_S = 0.05


class Travel(NamedTuple):
    """A speed in a direction that is known to within `spread` degrees either way."""

    speed: float
    bearing: float = 0.0
    spread: float = 180.0


class Fix(NamedTuple):
    at: Point
    age: float
    """In the vehicle's seconds."""
    heading: float | None
    down: float | None
    travel: Travel
    turn_rate: float
    sink_rate: float


def number(pose: Mapping[str, Any], field: str) -> float | None:
    value = pose.get(field)
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else None


def pair(pose: Mapping[str, Any], first: str, second: str, whose: str) -> Point:
    values = number(pose, first), number(pose, second)
    if values[0] is None or values[1] is None:
        raise Refused(f"the pose of {whose} has no {first} and {second}")
    return values[0], values[1]


class Track:
    def __init__(self, time_scale: float, max_pose_age: float) -> None:
        self._time_scale, self._longest_interval = time_scale, 2 * max_pose_age
        self._latest: tuple[Mapping[str, Any], Fix] | None = None
        self._earlier: tuple[float, Fix] | None = None

    def fix(self, reading: Reading, at: Point, now: float) -> Fix:
        age = reading.age * self._time_scale
        if self._latest is None or self._latest[0] is not reading.data:
            self._latest = reading.data, self._measure(reading.data, at, now - reading.age)
        return self._latest[1]._replace(age=age)

    def _measure(self, pose: Mapping[str, Any], at: Point, taken_at: float) -> Fix:
        speed, heading, down = (number(pose, field) for field in ("speed", "heading", "down"))
        fix = Fix(at, 0.0, heading, down, Travel(abs(speed or 0.0)), 0.0, 0.0)
        if self._earlier and taken_at - self._earlier[0] < self._longest_interval:
            interval, before = (taken_at - self._earlier[0]) * self._time_scale, self._earlier[1]
            if interval < SHORTEST_INTERVAL_S:  # Poses that arrive together show no motion.
                travel = (
                    before.travel if speed is None else before.travel._replace(speed=abs(speed))
                )
                return before._replace(at=at, heading=heading, down=down, travel=travel)
            north, east = at[0] - before.at[0], at[1] - before.at[1]
            step = math.hypot(north, east)
            turned = 0.0 if heading is None or before.heading is None else heading - before.heading
            turned = abs(wrap_degrees(turned))
            blur = (
                math.degrees(math.asin(POSITION_STEP_M / step)) if step > POSITION_STEP_M else 180
            )
            fix = fix._replace(
                travel=Travel(
                    step / interval if speed is None else abs(speed),
                    math.degrees(math.atan2(east, north)),
                    blur + turned / 2,
                ),
                turn_rate=turned / interval,
                sink_rate=0.0
                if down is None or before.down is None
                else (down - before.down) / interval,
            )
        self._earlier = taken_at, fix
        return fix
