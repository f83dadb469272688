"""Keeping the feet on seen ground in a turn. All of this is our own.

The scanner looks 40 degrees to each side of the nose. On an arc tighter than about 12 m, the
ground that the inner feet need never enters that view. So the vehicle also steps outward, which
points its nose, and the scanner, into the turn.
"""

import math

import numpy as np

from .elevation import Patch
from .machine import SCANNER_FT, Floats
from .trajectory import follow, foot_speed, spread

ANGLES_RAD = np.radians(np.arange(0, 61, 6))
"""How far the direction of travel may be turned outward."""
MAX_SIDESTEP_FT_S = 2.0
"""No interlock was asked about this motion, so it stays slow enough to halt within 1.5 ft."""
LOOK_AHEAD_FT = np.full(16, 1.5)
"""The course is tried this far, in a corner foot's travel."""
VIEW_RAD = math.radians(38)
VIEW_FT = (2.0, 15.0)
"""From the scanner. Further off, the returns are too far apart to show a foothold."""
TOLERATED = 1
"""Blind spots that are worth no wider angle, since a leg can choose among many cells."""

_TRACKS_FT = np.array([(x, y) for x in (-7.0, 0.0, 7.0) for y in (-3.5, 3.5)])


def onto_seen_ground(ground: Patch, pose: Floats, wanted: Floats) -> tuple[Floats, float]:
    """The request with the least sidestep that its arc needs, and that sidestep's speed.

    The arc keeps its radius, and is never walked faster than was asked.
    """
    if wanted[0] <= 0 or not wanted[2]:
        return wanted, 0.0
    blind = [_blind_spots(ground, pose, wanted)]
    if blind[0] <= TOLERATED:
        return wanted, 0.0
    blind += [_blind_spots(ground, pose, _outward(wanted, angle)) for angle in ANGLES_RAD[1:]]
    best = next(at for at, count in enumerate(blind) if count <= min(blind) + TOLERATED)
    twist = _outward(wanted, ANGLES_RAD[best])
    slowing = max(1.0, math.dist(twist[:2], wanted[:2]) / MAX_SIDESTEP_FT_S)
    return twist / slowing, float(twist[1] - wanted[1]) / slowing


def _outward(twist: Floats, angle: float) -> Floats:
    turned = complex(twist[0], twist[1]) * np.exp(-1j * math.copysign(angle, twist[2]))
    return np.array([turned.real, turned.imag, twist[2]])


def _blind_spots(ground: Patch, pose: Floats, twist: Floats) -> int:
    """Places under the feet that the scanner has not swept, and would not sweep in time."""
    poses = follow(pose, LOOK_AHEAD_FT[:, None] * twist / max(float(foot_speed(twist)), 1e-9))
    spots = spread(poses[1:], _TRACKS_FT)
    eyes = spread(poses[:-1], SCANNER_FT[None, :2])[:, 0] @ (1, 1j)
    # By the pose that looks, the pose that steps, and the foot.
    sight = (spots @ (1, 1j) - eyes[:, None, None]) * np.exp(-1j * poses[:-1, 3, None, None])
    in_view = (np.abs(np.angle(sight)) <= VIEW_RAD) & (VIEW_FT[0] <= np.abs(sight))
    in_view &= np.abs(sight) <= VIEW_FT[1]
    in_time = np.triu(np.ones(in_view.shape[:2], bool))[..., None]
    return int((~(in_view & in_time).any(axis=0) & ~ground.swept_at(spots)).sum())
