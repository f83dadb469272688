"""From scanner ranges to the elevation map, keeping out scans that cannot be true.

Only the conversion is the report's. The filling between rays and the checks are our own.
"""

import numpy as np

from .elevation import ElevationMap
from .machine import NO_RETURN, RANGE_STEP_FT, SCAN_SIZE, Floats, scan_rays
from .packets import Scan

SCAN_RADIUS_FT = 34.0
MAX_SWEEP_FT = 8.0
"""A second's travel at top speed. No scan takes so long."""
MAX_FILLED_GAP_FT = 1.5
"""Ground between four neighbouring returns counts as seen if they are this close..."""
MAX_FILLED_RISE_FT = 0.5
"""...and this level. Anything else may be a shadow, and stays unknown."""
MAX_JUMP_STEPS = 10
"""Neighbouring ranges differ by more only at an edge."""
MAX_DISAGREEMENT_FT = 0.75
MAX_DOUBTFUL_SHARE = 0.3
MIN_EVIDENCE_RAYS = 64

_ALONG, _ACROSS = (grid.ravel() for grid in np.meshgrid(*[np.array([1, 3, 5]) / 6] * 2))
_BLEND = np.stack([a * b for a in (1 - _ALONG, _ALONG) for b in (1 - _ACROSS, _ACROSS)], axis=1)
_PROBES_FT = np.arange(8.0, 32.0, 4.0)[:, None, None]


class BadScan(ValueError):
    """What is wrong with a scan."""


class Mapper:
    def __init__(self) -> None:
        self.map = ElevationMap()
        self._last_good: Scan | None = None

    def add(self, scan: Scan) -> bool:
        """Put a scan in the map, or raise `BadScan`. Returns whether it held anything new."""
        ranges = np.frombuffer(scan.ranges, np.uint8).reshape(SCAN_SIZE, SCAN_SIZE).astype(float)
        ranges[ranges == NO_RETURN] = np.nan
        last = self._last_good
        if last and not scan.recalled and scan.ranges == last.ranges:
            if np.array_equal(scan.last, last.last):
                return False
            # Over level ground a stuck picture agrees with the map, and would pave over a cliff.
            if np.isfinite(ranges).sum() >= MIN_EVIDENCE_RAYS:
                raise BadScan("its picture stays the same while the vehicle moves")
        if np.linalg.norm(scan.last[:3] - scan.first[:3]) > MAX_SWEEP_FT:
            raise BadScan("its first and last lines lie too far apart")
        if np.ptp(ranges) == 0:
            raise BadScan("all its ranges are the same")
        jumps = np.abs(np.diff(ranges, axis=1))
        if _too_many(jumps > MAX_JUMP_STEPS, np.isfinite(jumps)):
            raise BadScan("its ranges are noise")
        origins, directions = scan_rays(scan.first, scan.last)
        points = origins + directions * (ranges * RANGE_STEP_FT)[..., None]
        self._compare_with_map(origins, directions, points)
        returns = points[np.isfinite(ranges)]
        # The highest return in a cell is stored last, as it is what a foot would meet.
        self.map.store(np.vstack([_between(points), returns[np.argsort(returns[:, 2])]]))
        if not scan.recalled:
            self._last_good = scan
        return True

    def _compare_with_map(self, origins: Floats, directions: Floats, points: Floats) -> None:
        """Only level cells are evidence: a wall gives many heights for one cell."""
        known = self.map.around(origins[0, 0], SCAN_RADIUS_FT)
        returned = np.isfinite(points[..., 2])
        errors = np.abs(known.foothold_at(points[returned]) - points[returned][:, 2])
        probes = (
            np.broadcast_to(origins, points.shape)[~returned] + directions[~returned] * _PROBES_FT
        )
        buried = (known.foothold_at(probes) - probes[..., 2] > MAX_DISAGREEMENT_FT).any(axis=0)
        doubtful = np.append(errors > MAX_DISAGREEMENT_FT, buried)
        if _too_many(doubtful, np.append(np.isfinite(errors), buried)):
            raise BadScan("its ranges contradict the ground already mapped")


def _too_many(doubtful: np.ndarray, judged: np.ndarray) -> bool:
    return bool(doubtful.sum() > max(MIN_EVIDENCE_RAYS, MAX_DOUBTFUL_SHARE * judged.sum()))


def _between(points: Floats) -> Floats:
    """Points on the ground between rays, which beyond 8 ft lie further apart than the cells."""
    corners = np.stack([points[:-1, :-1], points[:-1, 1:], points[1:, :-1], points[1:, 1:]])
    sides = corners[[0, 0, 3, 3]] - corners[[1, 2, 1, 2]]
    close = np.hypot(sides[..., 0], sides[..., 1]).max(axis=0) <= MAX_FILLED_GAP_FT
    level = np.ptp(corners[..., 2], axis=0) <= MAX_FILLED_RISE_FT
    filled: Floats = _BLEND @ corners[:, close & level].reshape(4, -1)
    return filled.reshape(-1, 3)
