"""The geometry of the five-joint arm (section 3.1.4).

The report gives the joints, the 3.7 m reach and the range sensors. Other figures are our own.
"""

import math
from typing import Annotated

from msgspec import Struct
from msgspec.structs import asdict, astuple

from gateway.sdk import Args, Degrees, Metres, unit

Point = tuple[float, float, float]

UPPER_ARM_M, FOREARM_M = 1.8, 1.2
PORT: Point = (3.5, 0.0, 0.0)
"""The receiver's port, forward, right and down from the shoulder."""
WALL_HALF_SIZE_M = 1.0
SENSED_WITHIN_M = 24 * 0.0254  # Section 3.1.5.
LATCHES_WITHIN_M = 0.0254
# Joint: lowest, highest, full speed a second, and how near to zero counts as stowed.
_JOINTS = {
    "floor": (-180.0, 180.0, 10.0, 2.0),
    "shoulder": (-20.0, 20.0, 5.0, 2.0),
    "elbow_pitch": (-20.0, 20.0, 5.0, 2.0),
    "elbow_yaw": (-20.0, 20.0, 5.0, 2.0),
    "extension": (0.0, 0.7, 0.25, 0.02),
}


class Joints(Struct, frozen=True):
    """All zero is the stowed position."""

    floor: Degrees = 0.0
    shoulder: Degrees = 0.0
    elbow_pitch: Degrees = 0.0
    elbow_yaw: Degrees = 0.0
    extension: Metres = 0.0


class ArmEffort(Args):
    """Each joint's speed, as a part of its full speed."""

    floor: Annotated[float, unit("", -1, 1, "positive is clockwise from above")] = 0.0
    shoulder: Annotated[float, unit("", -1, 1, "positive is up")] = 0.0
    elbow_pitch: Annotated[float, unit("", -1, 1, "positive is up")] = 0.0
    elbow_yaw: Annotated[float, unit("", -1, 1, "positive is right")] = 0.0
    extension: Annotated[float, unit("", -1, 1, "positive is out")] = 0.0


def points(joints: Joints) -> list[Point]:
    """Shoulder, elbow and tip."""
    floor, shoulder, pitch, yaw = map(math.radians, astuple(joints)[:4])
    forearm = FOREARM_M + joints.extension
    along, across = forearm * math.cos(yaw), forearm * math.sin(yaw)
    out, up = UPPER_ARM_M * math.cos(shoulder), UPPER_ARM_M * math.sin(shoulder)
    tip = out + along * math.cos(shoulder + pitch), across, up + along * math.sin(shoulder + pitch)
    cos, sin = math.cos(floor), math.sin(floor)
    unturned = (0.0, 0.0, 0.0), (out, 0.0, up), tip
    return [(x * cos - y * sin, x * sin + y * cos, 0.0 - z) for x, y, z in unturned]


def range_m(joints: Joints) -> float | None:
    """From the tip to the port, or None beyond the reach of the sensors."""
    distance = math.dist(points(joints)[-1], PORT)
    return distance if distance <= SENSED_WITHIN_M else None


def out_of_stow(joints: Joints) -> list[str]:
    return [name for name, at in asdict(joints).items() if abs(at) > _JOINTS[name][3]]


def moved(joints: Joints, effort: ArmEffort, seconds: float) -> Joints:
    """Where the joints get to, short of their limits and of the receiver's wall."""
    for _ in range(6):
        after = {}
        for name, (lowest, highest, speed, _stowed) in _JOINTS.items():
            wanted = getattr(joints, name) + getattr(effort, name) * speed * seconds
            after[name] = min(max(wanted, lowest), highest)
        forward, right, down = points(Joints(**after))[-1]
        if forward <= PORT[0] or max(abs(right), abs(down)) > WALL_HALF_SIZE_M:
            return Joints(**after)
        seconds /= 2
    return joints
