"""Body trajectories (section 2.3.3.2): accelerate for one cycle, then brake along the same arc."""

import math

import numpy as np

from . import machine
from .elevation import Patch
from .machine import CYCLE_TICKS, TICK_S, Floats
from .plan import NoPlan, Start

SLOPE_FOLLOWED = 0.5  # Appendix F, for pitch; we treat roll alike.
OUTLIER_FT = 2.0  # Appendix F. Ground this far off the rest is left out of the plane.
STEEPEST = 0.25  # Own: the gradient allowed for when looking for outliers.
BELLY_FT = 3.0  # Own, as is the rest: how far the body hangs below the hips.
SETTLING_FT = 2.0
"""Height, pitch and roll close on the plane's over this much travel, and so never jump."""
TURN_RADIUS_FT = 7.0
"""Of a corner foot. It makes turning comparable with travel."""

_UNDER_BODY = np.array([(x, y) for x in range(-8, 9, 2) for y in range(-4, 5, 2)], dtype=float)
_CORNERS = np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])
_BEYOND_CORNERS = _CORNERS[:, None] * np.array(
    [(x, y) for x in np.arange(9, 13.5, 0.5) for y in (3.5, 4.0, 4.5)]
    + [(x, y) for x in (9.0, 9.5) for y in np.arange(5, 8.5, 0.5)]
)
"""Some ground must be mapped at a leading corner: the body may overhang a ditch, not a cliff.

Both ahead of the corner and beside it, since a turn can bring the body along a ditch. Every cell
is tried, since a turn swings the tail over ground that was seen only from afar.
"""
_BESIDE_CORNERS = _CORNERS[:, None] * np.array(
    [(x, y) for x in np.arange(7, 9, 0.5) for y in (4.0, 4.5, 5.0)]
)
"""For a corner that only swings sideways, ground beside the body's end will do as well."""

UNMAPPED = "the ground that way is unmapped or falls away"


def seconds_to_change(change: Floats) -> float:
    """The least time in which a twist can change by this much."""
    return max(
        math.hypot(change[0], change[1]) / machine.MAX_ACCELERATION_FT_S2,
        abs(float(change[2])) / machine.MAX_TURN_ACCELERATION_RAD_S2,
    )


def foot_speed(twists: Floats) -> Floats:
    speed: Floats = np.hypot(twists[..., 0], twists[..., 1])
    return speed + TURN_RADIUS_FT * np.abs(twists[..., 2])


def body_trajectory(ground: Patch, start: Start, peak: Floats) -> tuple[Floats, Floats]:
    """The pose and twist at each tick, reaching the twist `peak` after one cycle and then rest."""
    braking_ticks = math.ceil(seconds_to_change(peak) / TICK_S - 1e-6)
    twists = np.vstack(
        [
            np.linspace(start.twist, peak, CYCLE_TICKS + 1),
            np.linspace(peak, 0, braking_ticks + 1)[1:],
        ]
    )
    moves = (twists[1:] + twists[:-1]) / 2 * TICK_S
    poses = follow(start.pose, moves)
    wanted = _ride(ground, poses, peak)
    shares = -np.expm1(-foot_speed(moves) / SETTLING_FT)
    ride = start.pose[[2, 4, 5]]
    for index, share in enumerate(shares, 1):
        ride = ride + share * (wanted[index] - ride)
        poses[index, 2], poses[index, 4], poses[index, 5] = ride
    heights = ground.height_at(spread(poses, _UNDER_BODY[np.abs(_UNDER_BODY[:, 1]) <= 2]))
    if (heights[1:] > poses[1:, 2:3] - BELLY_FT).any():
        raise NoPlan("an obstacle is too high to walk over")
    return poses, twists


def follow(pose: Floats, moves: Floats) -> Floats:
    """A pose, and those after each of some moves forward, to the left and in yaw."""
    poses = np.tile(pose, (len(moves) + 1, 1))
    poses[:, 3] = math.remainder(pose[3], math.tau)
    poses[1:, 3] += np.cumsum(moves[:, 2])
    mean_yaw = (poses[1:, 3] + poses[:-1, 3]) / 2
    track = np.cumsum((moves[:, 0] + 1j * moves[:, 1]) * np.exp(1j * mean_yaw))
    poses[1:, 0] += track.real
    poses[1:, 1] += track.imag
    return poses


def spread(poses: Floats, offsets: Floats) -> Floats:
    """Earth x and y of some level offsets from the body, for each pose."""
    turned = np.exp(1j * poses[:, 3:4]) * (offsets[:, 0] + 1j * offsets[:, 1])
    return np.stack([turned.real + poses[:, :1], turned.imag + poses[:, 1:2]], axis=-1)


def _ride(ground: Patch, poses: Floats, way: Floats) -> Floats:
    """The height, pitch and roll that suit a plane fitted to the ground under each pose."""
    heights = ground.height_at(spread(poses, _UNDER_BODY))
    known = np.isfinite(heights)
    # NaN sorts last, so this is the median of what is known.
    median = np.sort(heights)[np.arange(len(poses)), known.sum(axis=1) // 2, None]
    used = np.abs(heights - median) <= OUTLIER_FT + STEEPEST * np.hypot(*_UNDER_BODY.T)
    terms = np.column_stack([np.ones(len(_UNDER_BODY)), _UNDER_BODY])
    normal = (terms.T * used[:, None]) @ terms
    if (np.linalg.det(normal) < 1).any():  # Under three points, or all in a line.
        raise NoPlan(UNMAPPED)
    plane = np.linalg.solve(normal, (np.where(used, heights, 0) @ terms)[..., None])[..., 0]

    x, y = _BEYOND_CORNERS[:, 0].T
    lengthways = _CORNERS[:, 0] * (way[0] - way[2] * y)
    for corner in np.flatnonzero(lengthways + _CORNERS[:, 1] * (way[1] + way[2] * x) > 0):
        beyond = _BEYOND_CORNERS[corner]
        if lengthways[corner] <= 0:
            beyond = np.vstack([beyond, _BESIDE_CORNERS[corner]])
        lowest = plane[:, :1] + plane[:, 1:] @ beyond.T - 2 * OUTLIER_FT
        if not (ground.height_at(spread(poses, beyond)) > lowest).any(axis=1).all():
            raise NoPlan(UNMAPPED)
    tilt = np.arctan(SLOPE_FOLLOWED * plane[:, 1:])
    return np.column_stack([plane[:, 0] + machine.ALTITUDE_FT, -tilt[:, 0], tilt[:, 1]])
