"""How a vehicle is moving, from its successive poses."""

import math
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from gateway.sdk import Reading, Refused, wrap_degrees

Point = tuple[float, float]
AT_REST_M_S = 0.15
"""A receiver at rest reports a little speed in any direction. The margin covers this much."""
POSITION_STEP_M = 0.02
"""About the resolution of a position in degrees, which blurs the direction of a short step."""
SHORTEST_INTERVAL_S = 0.05
CLEAR_COURSE_DEG = 45.0
CLEAR_STEP_M = 0.2
LONGEST_STEP_S = 1.0
"""A slow vehicle's direction is taken over several poses, for up to this long."""
DEPTH_OVER_S = 0.3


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
    """Degrees a second, to the right."""
    sink_rate: float


def number(pose: Mapping[str, Any], field: str) -> float | None:
    value = pose.get(field)
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else None


def pair(pose: Mapping[str, Any], first: str, second: str, whose: str) -> Point:
    values = number(pose, first), number(pose, second)
    if values[0] is None or values[1] is None:
        raise Refused(f"the pose of {whose} has no {first} and {second}")
    return values[0], values[1]


def bearing_to(start: Point, end: Point) -> float:
    return math.degrees(math.atan2(end[1] - start[1], end[0] - start[0]))


class Track:
    def __init__(self, time_scale: float, max_pose_age: float) -> None:
        self._time_scale, self._longest_interval = time_scale, 2 * max_pose_age
        self._latest: tuple[Mapping[str, Any], Fix] | None = None
        self._earlier: deque[tuple[float, Fix]] = deque(maxlen=32)

    def fix(self, reading: Reading, at: Point, now: float) -> Fix:
        age = reading.age * self._time_scale
        if self._latest is None or self._latest[0] is not reading.data:
            self._latest = reading.data, self._measure(reading.data, at, now - reading.age)
        fix = self._latest[1]
        return Fix(fix.at, age, *fix[2:])

    def _measure(self, pose: Mapping[str, Any], at: Point, taken_at: float) -> Fix:
        speed, heading, down = (number(pose, field) for field in ("speed", "heading", "down"))
        fix = Fix(at, 0.0, heading, down, Travel(abs(speed or 0.0)), 0.0, 0.0)
        if self._earlier and taken_at - self._earlier[-1][0] >= self._longest_interval:
            self._earlier.clear()
        if self._earlier:
            interval, before = self._back_to(taken_at, lambda *_: True)
            if interval < SHORTEST_INTERVAL_S:  # Poses that arrive together show no motion.
                travel = (
                    before.travel if speed is None else before.travel._replace(speed=abs(speed))
                )
                return before._replace(at=at, heading=heading, down=down, travel=travel)
            fix = fix._replace(
                travel=self._travel(fix, speed, taken_at),
                turn_rate=_turned(before, fix) / interval,
                sink_rate=self._sink_rate(fix, taken_at),
            )
        self._earlier.append((taken_at, fix))
        return fix

    def _travel(self, fix: Fix, speed: float | None, taken_at: float) -> Travel:
        def far_enough(seconds: float, before: Fix) -> bool:
            # It may have reversed since it was last at rest.
            rested = speed is not None and before.travel.speed < AT_REST_M_S / 2
            return (
                rested or seconds >= LONGEST_STEP_S or math.dist(fix.at, before.at) >= CLEAR_STEP_M
            )

        seconds, before = self._back_to(taken_at, far_enough)
        step = math.dist(fix.at, before.at)
        blur = math.degrees(math.asin(POSITION_STEP_M / step)) if step > POSITION_STEP_M else 180
        turned = _turned(before, fix)
        return Travel(
            step / seconds if speed is None else abs(speed),
            bearing_to(before.at, fix.at) + turned / 4,
            blur + abs(turned) / 4,
        )

    def _sink_rate(self, fix: Fix, taken_at: float) -> float:
        seconds, before = self._back_to(taken_at, lambda seconds, _: seconds >= DEPTH_OVER_S)
        return (
            0.0 if fix.down is None or before.down is None else (fix.down - before.down) / seconds
        )

    def _back_to(self, taken_at: float, enough: Callable[[float, Fix], bool]) -> tuple[float, Fix]:
        """The latest earlier fix that is enough, or else the earliest, and the seconds since."""
        steps = (((taken_at - at) * self._time_scale, fix) for at, fix in reversed(self._earlier))
        earliest = (taken_at - self._earlier[0][0]) * self._time_scale, self._earlier[0][1]
        return next((step for step in steps if enough(*step)), earliest)


def _turned(before: Fix, now: Fix) -> float:
    if before.heading is None or now.heading is None:
        return 0.0
    return wrap_degrees(now.heading - before.heading)
