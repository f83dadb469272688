"""A `pose` as ROS's odometry: east, north and up, with speeds along the vehicle's own axes."""

import cmath
import math
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

from .twist import ABSURD_M_S

# All of these are our own.
BASELINE_S = 0.25
"""Over less, the rounding of a position would swamp its change."""
LONGEST_BASELINE_S = 5.0
MOVED_M = 0.001


class Place(NamedTuple):
    t: float
    ground: complex
    """East + north j."""
    up: float | None
    yaw: float | None


class Odometry(NamedTuple):
    """What is not known is None."""

    place: Place
    forward: float | None = None
    left: float | None = None
    climb: float | None = None
    yaw_rate: float | None = None


class Odometer:
    """A `pose` has no direction of travel and no turn rate, so both come from its changes."""

    def __init__(self) -> None:
        self._trail: deque[Place] = deque(maxlen=64)

    def note(self, pose: Mapping[str, float | None], t: float) -> Odometry | None:
        north, east, down, heading = map(pose.get, ("north", "east", "down", "heading"))
        if north is None or east is None:
            self._trail.clear()
            return None
        yaw = None if heading is None else math.remainder(math.radians(90 - heading), math.tau)
        place = Place(t, complex(east, north), None if down is None else -down, yaw)
        earlier = (each for each in reversed(self._trail) if t - each.t >= BASELINE_S)
        before = next(earlier, None)
        self._trail.append(place)
        if before is None or t - before.t > LONGEST_BASELINE_S:
            return Odometry(place)
        return _between(before, place, pose.get("speed"))


def _between(before: Place, place: Place, speed: float | None) -> Odometry:
    took, way = place.t - before.t, place.ground - before.ground
    climb = None if place.up is None or before.up is None else (place.up - before.up) / took
    if place.yaw is None or before.yaw is None:
        return Odometry(place, climb=climb)
    turned = math.remainder(place.yaw - before.yaw, math.tau)
    velocity = way / took * cmath.rect(1, -(before.yaw + turned / 2))
    if speed is not None and abs(way) >= MOVED_M:  # Its own measure is newer and less noisy.
        velocity *= abs(speed) / abs(velocity)
    elif abs(velocity) > ABSURD_M_S:  # Its position has jumped.
        return Odometry(place)
    return Odometry(place, velocity.real, velocity.imag, climb, turned / took)
