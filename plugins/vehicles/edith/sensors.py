"""The simulated range, tilt and acceleration sensors (section 7.2.2). Where they sit is ours."""

import cmath
import itertools
import math
from collections.abc import Sequence

from .kinematics import Kinematics
from .protocol import Readings
from .servo import Mechanics

FARTHEST_M = 5.0
PORT_DEPTH_M = 0.6
_MOMENT_S = 0.01

Wall = tuple[complex, complex]


def port_walls(north: float, east: float, width: float) -> list[Wall]:
    """The two sides of a port that opens at this place and leads north."""
    mouths = (complex(north, east + side * width / 2) for side in (-1, 1))
    return [(mouth, mouth + PORT_DEPTH_M) for mouth in mouths]


def read_sensors(kinematics: Kinematics, axes: Sequence[Mechanics], walls: list[Wall]) -> Readings:
    angles = [axis.position for axis in axes]
    points = kinematics.linkage(angles)
    corners = [complex(north, east) for north, east, _ in (*points[:4], points[-1])]
    # Each yaw link looks left and right, from its middle and from its end.
    ranges = [
        _echo(start + (end - start) * along, cmath.rect(1, cmath.phase(end - start)) * side, walls)
        for start, end in itertools.pairwise(corners)
        for along in (0.5, 1.0)
        for side in (-1j, 1j)
    ]
    pitch, roll = math.radians(angles[4]), math.radians(angles[5])
    # The slope of the flange's three axes: forward, right and down.
    slopes = math.sin(pitch), -math.cos(pitch) * math.sin(roll), -math.cos(pitch) * math.cos(roll)
    tilts = [math.degrees(math.asin(slope)) for slope in slopes]
    return Readings(
        tuple(ranges),
        tuple(min(max(tilt, -30.0), 30.0) for tilt in (*tilts[:2], 90 + tilts[2])),
        _accelerations(kinematics, axes),
    )


def _echo(start: complex, direction: complex, walls: list[Wall]) -> float:
    nearest = FARTHEST_M
    for wall in walls:
        one, other = ((end - start) / direction for end in wall)
        if one.imag * other.imag < 0:
            distance = one.real + (other.real - one.real) * one.imag / (one.imag - other.imag)
            nearest = min(nearest, distance) if distance >= 0 else nearest
    return nearest


def _accelerations(kinematics: Kinematics, axes: Sequence[Mechanics]) -> tuple[float, ...]:
    """North, east and down at Z3, then at the flange, without gravity."""
    if not any(axis.velocity for axis in axes):
        return (0.0,) * 6
    before, now, after = (
        kinematics.linkage([a.position + a.velocity * t + a.acceleration * t * t / 2 for a in axes])
        for t in (-_MOMENT_S, 0.0, _MOMENT_S)
    )
    return tuple(
        min(max((before[at][i] - 2 * now[at][i] + after[at][i]) / _MOMENT_S**2, -30.0), 30.0)
        for at in (2, -1)
        for i in range(3)
    )
