"""Where a leg can reach along a trajectory, and the search for its next foothold."""

import math

import numpy as np
from numpy.typing import NDArray

from . import machine
from .elevation import CELL_FT, Patch, cells_of
from .machine import TRANSFER_TICKS, VERTICAL_TICKS, Floats
from .plan import Step
from .trajectory import follow, foot_speed

CLEARANCE_FT = 0.5  # Appendix F: above the highest ground on the way.
SEARCH_RADIUS_FT = 4.0  # Appendix F.
LEAD_FT = np.array([2.0, 1.25])
"""The nominal spot lies this far along the foot's way: fore and aft (appendix F), and sideways."""
SPARE_REACH_FT = 0.2  # Own, as is the rest: kept in hand for errors in the map.
SPARE_LENGTH_FT = 0.6
BLIND_LIFT_FT = 1.5
"""The least lift over unmapped cells, which may be the unseen top of a rock."""
LOOK_AHEAD_FT = np.full(8, 0.25)
"""Margins are measured this far past the halt, so that a slow vehicle steps before it must."""
MIN_GAIN_POINTS = 2
CANDIDATES = 24
NEVER = 10_000
"""The kinematic margin of a foot that stays within reach."""

_SPAN = np.arange(-SEARCH_RADIUS_FT, SEARCH_RADIUS_FT + CELL_FT, CELL_FT)
_OFFSETS = np.array(sorted(((x, y) for x in _SPAN for y in _SPAN), key=lambda at: math.hypot(*at)))
_INWARD, _OUTWARD = np.tan(machine.ABDUCTION_RAD)


class Course:
    """A trajectory as the legs see it. Its points go on a little past the halt, along `way`."""

    def __init__(self, ground: Patch, start_tick: int, poses: Floats, way: Floats) -> None:
        self._ground, self._start_tick = ground, start_tick
        self.last = len(poses) - 1
        """The point at which the body comes to rest."""
        self.centres: list[list[float]] = poses[:, :2].tolist()
        way = way / max(float(foot_speed(way)), 1e-9)
        points = np.vstack([poses, follow(poses[-1], LOOK_AHEAD_FT[:, None] * way)[1:]])
        self._positions, self._axes = points[:, :3], machine.axes_of(points)
        x, y, _ = machine.STANCE_FT.T
        heading = np.column_stack([way[0] - way[2] * y, way[1] + way[2] * x])
        most = max(float(np.hypot(*(heading / LEAD_FT).T).max()), 1e-9)
        self._nominal = machine.STANCE_FT + np.pad(heading / most, ((0, 0), (0, 1)))

    def limit(self, leg: int, foot: Floats, since: int) -> int:
        """The first point from `since` at which a foot is out of reach: its kinematic margin."""
        return int(self._limits(leg, foot[None], since)[0])

    def find_step(self, leg: int, foot: Floats, point: int, limit: int) -> tuple[Step, int] | None:
        """A step from this point to the best foothold near the nominal spot, and its limit."""
        landing = min(point + TRANSFER_TICKS, self.last)
        cells = (cells_of(self._nominal_spot(leg, landing)) + 0.5) * CELL_FT + _OFFSETS
        spots = np.column_stack([cells, self._ground.foothold_at(cells)])
        spots = spots[self._reaches(leg, spots, slice(landing, landing + 1))[0]][:CANDIDATES]
        limits = self._limits(leg, spots, landing)
        # Nearest first, but a foot that could not stay while others take a step comes last.
        brief = limits <= min(landing + TRANSFER_TICKS, self.last)
        for index in np.argsort(brief, kind="stable"):
            if limits[index] >= limit + MIN_GAIN_POINTS:
                lift_ft = self._lift_ft(leg, foot, spots[index], point)
                if lift_ft is not None:
                    foothold = tuple(spots[index].tolist())
                    step = Step(leg, self._start_tick + point, lift_ft, foothold)
                    return step, int(limits[index])
        return None

    def has_seen(self, leg: int, point: int) -> bool:
        """Whether the ground is mapped where a leg would be set down at this point."""
        return bool(self._ground.swept_at(self._nominal_spot(leg, point)))

    def _nominal_spot(self, leg: int, point: int) -> Floats:
        spot: Floats = self._nominal[leg] @ self._axes[point] + self._positions[point]
        return spot[:2]

    def _lift_ft(self, leg: int, old: Floats, new: Floats, point: int) -> float | None:
        """The lift that clears the ground between two footholds, if the leg can fold so far."""
        count = 2 + int(2 * math.dist(old[:2], new[:2]) / CELL_FT)
        line = old + np.arange(count)[:, None] / (count - 1) * (new - old)
        # A foot has width, so the cells beside its way count too.
        swept = line + np.pad(_OFFSETS[:5], ((0, 0), (0, 1)))[:, None]
        above = self._ground.height_at(swept) - swept[..., 2]
        lift_ft = CLEARANCE_FT + float(np.fmax.reduce(above, axis=None, initial=0.0))
        if np.isnan(above).any():
            lift_ft = max(lift_ft, BLIND_LIFT_FT)
        for foot, ticks in ((old, VERTICAL_TICKS), (new, TRANSFER_TICKS - VERTICAL_TICKS)):
            at = min(point + ticks, self.last)
            raised = self._axes[at] @ (foot + np.array([0, 0, lift_ft]) - self._positions[at])
            if math.hypot(*(raised - machine.HIPS_FT[leg])[1:]) < machine.LEG_LENGTH_FT[0]:
                return None
        return lift_ft

    def _limits(self, leg: int, feet: Floats, since: int) -> NDArray[np.int64]:
        reached = self._reaches(leg, feet, slice(since, None))
        return np.where(reached.all(axis=0), NEVER, since + reached.argmin(axis=0))

    def _reaches(self, leg: int, feet: Floats, points: slice) -> NDArray[np.bool_]:
        """For each point and each foot, whether it is within reach. NaN is not."""
        offsets = feet.T - self._positions[points, :, None]
        from_hip = self._axes[points] @ offsets - machine.HIPS_FT[leg, :, None]
        ahead, out, down = from_hip[:, 0], from_hip[:, 1] * machine.SIDES[leg], -from_hip[:, 2]
        length = np.hypot(out, down)
        within: NDArray[np.bool_] = (
            (np.abs(ahead) <= machine.FORE_AFT_REACH_FT - SPARE_REACH_FT)
            & (out >= _INWARD * (down - SPARE_LENGTH_FT) + SPARE_REACH_FT / 2)
            & (out <= _OUTWARD * (down - SPARE_LENGTH_FT))
            & (length >= machine.LEG_LENGTH_FT[0] + SPARE_LENGTH_FT)
            & (length <= machine.LEG_LENGTH_FT[1] - SPARE_LENGTH_FT)
        )
        return within
