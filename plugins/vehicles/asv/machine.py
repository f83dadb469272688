"""The machine's limits and geometry, in the report's feet and radians.

Earth axes are north, west and up; body axes are forward, left and up, from a point level with
the hips. A pose is x, y, z, yaw, pitch (nose down) and roll. A twist is forward, left and yaw
speed. Sections and appendices are those of Battelle's report; "own" marks our choices.
"""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

METRES_PER_FT = 0.3048

MAX_SPEED_FT_S = 8.0  # These four: section 2.2.1.
MAX_TURN_RAD_S = math.radians(30)
MAX_ACCELERATION_FT_S2 = 4.0
MAX_TURN_ACCELERATION_RAD_S2 = math.radians(15)
MIN_STABILITY_MARGIN_FT = 0.5  # Appendix F.

TICK_S = 1 / 16  # Own: one exchange. Its multiples are exact in the wire's 32-bit time.
CYCLE_TICKS = 4  # Appendix F: guidance runs every 0.25 s.
TRANSFER_TICKS = 8  # Own: from lifting a foot to its next contact.
VERTICAL_TICKS = 2  # Own: spent rising, and again descending. Appendix F has 0.2 s for each.

LEGS = ("front_left", "front_right", "middle_left", "middle_right", "rear_left", "rear_right")
"""In the order of the wire (appendix G)."""
SIDES = np.array([1.0, -1.0] * 3)
HIPS_FT = np.array([(x, y, 0.0) for x in (6.0, 0.0, -6.0) for y in (2.0, -2.0)])  # Own.
ALTITUDE_FT = 6.0  # Own: hips above the ground.
STANCE_FT = HIPS_FT + np.array(
    [(0.0, side * out, -ALTITUDE_FT) for out in (1.0, 1.5, 1.0) for side in (1, -1)]
)
"""Own: where the feet stand when they have room to move every way."""
FORE_AFT_REACH_FT = 3.0  # Appendix F.
LEG_LENGTH_FT = (3.2, 7.9)  # Own, guided by what can be read of appendix F.
ABDUCTION_RAD = (math.radians(-10), math.radians(30))  # Own: inward and outward swing.

SCANNER_FT = np.array([7.0, 0.0, 1.0])  # Own; section 2.2.2 puts it at the front top.
SCAN_SIZE = 32  # Appendix G, as are the angles.
RANGE_STEP_FT = 1 / 8
NO_RETURN = 255  # Own.
_ELEVATION, _AZIMUTH = np.meshgrid(
    np.radians(np.linspace(-75, -15, SCAN_SIZE)),
    np.radians(np.linspace(40, -40, SCAN_SIZE)),
    indexing="ij",
)
_RAYS = np.stack(
    [
        np.cos(_ELEVATION) * np.cos(_AZIMUTH),
        np.cos(_ELEVATION) * np.sin(_AZIMUTH),
        np.sin(_ELEVATION),
    ],
    axis=-1,
)


def axes_of(poses: Floats) -> Floats:
    """For each pose, a matrix whose rows are the body's axes in earth coordinates."""
    cy, cp, cr = np.cos(poses[..., 3:6]).T
    sy, sp, sr = np.sin(poses[..., 3:6]).T
    entries = [
        *(cy * cp, sy * cp, -sp),
        *(cy * sp * sr - sy * cr, sy * sp * sr + cy * cr, cp * sr),
        *(cy * sp * cr + sy * sr, sy * sp * cr - cy * sr, cp * cr),
    ]
    return np.array(entries).T.reshape(*poses.shape[:-1], 3, 3)


def pose_of(axes: Floats, position: Floats) -> Floats:
    yaw = math.atan2(axes[0, 1], axes[0, 0])
    pitch = math.atan2(-axes[0, 2], math.hypot(axes[1, 2], axes[2, 2]))
    return np.array([*position, yaw, pitch, math.atan2(axes[1, 2], axes[2, 2])])


def to_earth(pose: Floats, points: Floats) -> Floats:
    return points @ axes_of(pose) + pose[:3]


def to_body(pose: Floats, points: Floats) -> Floats:
    return (points - pose[:3]) @ axes_of(pose).T


def scan_rays(first: Floats, last: Floats) -> tuple[Floats, Floats]:
    """Each line's origin and each ray's direction, as the body moves between two poses."""
    change = last - first
    change[3] = math.remainder(change[3], math.tau)
    poses = first + np.linspace(0, 1, SCAN_SIZE)[:, None] * change
    axes = axes_of(poses)
    return (SCANNER_FT @ axes + poses[:, :3])[:, None], _RAYS @ axes
