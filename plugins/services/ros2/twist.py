"""A `cmd_vel` as the arguments of a setpoint.

ROS has x forward, y left, z up and radians anticlockwise. The gateway has forward, right, down
and degrees clockwise.
"""

import math
from typing import NamedTuple

from .options import RosOptions

# All of these are our own.
ABSURD_M_S = 20.0
ABSURD_RAD_S = 20.0
NOTHING = 1e-4
"""Less is rounding, which must neither count as motion nor ask a rover to go sideways."""

Vector = tuple[float, float, float]


class Twist(NamedTuple):
    linear: Vector
    angular: Vector


def flaw(twist: Twist) -> str | None:
    """Why it cannot be meant."""
    for part, values, most in zip(Twist._fields, twist, (ABSURD_M_S, ABSURD_RAD_S), strict=True):
        for axis, value in zip("xyz", values, strict=True):
            if not abs(value) <= most:  # Written so that NaN fails.
                return f"{part}.{axis} was {value:g}, and must be from -{most:g} to {most:g}"
    return None


def to_args(twist: Twist, options: RosOptions) -> dict[str, float]:
    """Only the fields that are not zero, so rest is empty. No vehicle takes roll or pitch."""
    x, y, z, yaw = (0.0 if abs(v) < NOTHING else v for v in (*twist.linear, twist.angular[2]))
    args = {"forward": x, "right": -y, "down": -z}
    if options.full_speed and options.full_turn_rate:
        args = {name: speed / options.full_speed for name, speed in args.items()}
        args["turn"] = -yaw / options.full_turn_rate
        excess = max(1.0, *map(abs, args.values()))  # Slowed as a whole, it keeps its curve.
        args = {name: effort / excess for name, effort in args.items()}
    else:
        args["yaw_rate"] = -math.degrees(yaw)
    return {name: value for name, value in args.items() if value}
