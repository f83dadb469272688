"""What the ASV reports, in the gateway's metres and north, east and down."""

import math
from typing import Annotated

import numpy as np

from gateway.sdk import Foot, Legs, Metres, MetresPerSecond, Pose, Telemetry, unit

from .elevation import CELL_FT, Patch
from .machine import LEGS, METRES_PER_FT, Floats
from .protocol import Body

_TO_NED_M = np.array([1, -1, -1]) * METRES_PER_FT


class Guidance(Telemetry):
    """How much of the request the vehicle gets, and why not more."""

    stability_margin: Metres | None
    """From the centre of mass to the edge of the supporting feet."""
    stop_distance: Metres | None
    """Along the plan that the vehicle holds. Null if an earlier driver made that plan."""
    granted: Annotated[float, unit("of the acceleration asked for", 0, 1)]
    reason: str
    sidestep: MetresPerSecond = 0.0
    """To the right, beyond the request: it keeps the feet on seen ground in a tight turn."""


class Valves(Telemetry):
    """Each leg's safety valve: `intact`, `dump` or `dump_with_block`."""

    legs: dict[str, str]


class Map(Telemetry):
    """The ground near the vehicle. Rows run north and columns east, from the given cell centre."""

    north: Metres
    east: Metres
    cell: Metres
    down_cm: list[list[int | None]]


def pose_report(body: Body) -> Pose:
    north, east, down = (body.pose[:3] * _TO_NED_M + 0.0).tolist()
    heading = round(-math.degrees(body.pose[3]), 4) % 360
    return Pose(north, east, down, heading, math.hypot(*body.linear_ft_s) * METRES_PER_FT)


def legs_report(feet: Floats, supporting: tuple[bool, ...]) -> Legs:
    rows = zip(LEGS, (feet * _TO_NED_M).tolist(), supporting, strict=True)
    return Legs([Foot(name, north, east, down, on) for name, (north, east, down), on in rows])


def map_report(patch: Patch) -> Map:
    heights = patch.heights[:, ::-1]
    down_cm = np.rint(np.nan_to_num(heights) * -100 * METRES_PER_FT).astype(int).astype(object)
    down_cm[np.isnan(heights)] = None
    cell = CELL_FT * METRES_PER_FT
    south, east_edge = patch.corner.tolist()
    return Map(
        (south + 0.5) * cell, -(east_edge + len(heights) - 0.5) * cell, cell, down_cm.tolist()
    )
