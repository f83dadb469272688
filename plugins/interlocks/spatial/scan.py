"""One `ranges` reading as ground to move on, in the frame of the vehicle's nose."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from gateway.sdk import Refused

# Our own, for beams that do not give their width.
LONE_BEAM_DEG = 15.0
WIDEST_DEG = 45.0


class Scan:
    way_in = None

    def __init__(self, ranges: Mapping[str, Any], whose: str, margin: float, reach: float) -> None:
        try:
            bearings = np.array(ranges["bearings"], dtype=float)
            distances = np.array(
                [math.inf if each is None else each for each in ranges["distances"]], dtype=float
            )
            widths = np.array(ranges.get("widths") or _spacing(bearings), dtype=float)
            reaches = np.minimum(np.array(ranges.get("reaches") or math.inf, dtype=float), reach)
            if bearings.ndim != 1 or bearings.shape != distances.shape:
                raise ValueError
            beams = np.array(np.broadcast_arrays(bearings, distances, widths, reaches))
        except (KeyError, TypeError, ValueError):
            raise Refused(f"the ranges of {whose} do not give one distance a bearing") from None
        # A beam with a figure that is no number, or is negative, has seen nothing.
        beams = beams[:, np.isfinite(beams[[0, 2]]).all(axis=0) & (beams[1:] >= 0).all(axis=0)]
        self._margin = margin
        self._bearings, self._distances, self._widths, _ = beams[:, np.isfinite(beams[1])]
        self._reach = _coverage(beams[0], beams[2], beams[3])
        """How far each degree is seen."""
        self.blind_room = 0.0
        """How far the vehicle may go where nothing is seen."""

    def sees(self, bearing: float) -> bool:
        return self.sight(bearing) > 0

    def sight(self, bearing: float) -> float:
        return float(self._reach[round(bearing) % 360])

    def clear_for(self, bearing: float) -> float:
        """Metres to the first return on this course; infinite if there is none."""
        return float(self._rooms(bearing, 0.0).min(initial=math.inf))

    def nearest(self, bearing: float, spread: float) -> tuple[float, float] | None:
        """The distance and bearing of the return that first limits these courses."""
        rooms = self._rooms(bearing, spread)
        if not np.isfinite(rooms).any():
            return None
        first = int(rooms.argmin())
        return float(self._distances[first]), float(self._bearings[first])

    def room(self, bearing: float, spread: float, needed: float, under_way: bool) -> float:
        reach = self._reach[_apart(np.arange(360), bearing) <= max(spread, 0.5)]
        # Motion that is under way cannot be refused, and the edges of its fan are only doubt.
        seen = np.where(reach > 0, reach - self._margin, math.inf if under_way else self.blind_room)
        return float(max(0.0, min(seen.min(), self._rooms(bearing, spread).min(initial=needed))))

    def _rooms(self, bearing: float, spread: float) -> np.ndarray[Any, Any]:
        """How far the vehicle can go before each return is within the margin."""
        off = np.radians(
            np.maximum(0.0, _apart(self._bearings, bearing) - spread - self._widths / 2)
        )
        ahead, aside = self._distances * np.cos(off), self._distances * np.sin(off)
        short_by = np.sqrt(np.maximum(0.0, self._margin**2 - aside**2))
        in_the_way = (off < math.pi / 2 - 1e-9) & (aside <= self._margin)
        return np.where(in_the_way, ahead - short_by, math.inf)


def _coverage(bearings: Any, widths: Any, reaches: Any) -> Any:
    halves = np.clip(widths / 2, 0.5, 180)[:, None]
    widest = math.ceil(halves.max(initial=0.5))
    degrees = np.round(bearings)[:, None] + np.arange(-widest, widest + 1)
    covered = np.abs(degrees - bearings[:, None]) <= halves + 1e-6
    reach = np.zeros(360)
    np.maximum.at(reach, (degrees % 360).astype(int), np.where(covered, reaches[:, None], 0.0))
    return reach


def _apart(first: Any, second: Any) -> Any:
    return np.abs((first - second + 180) % 360 - 180)


def _spacing(bearings: np.ndarray[Any, Any]) -> float:
    ordered = np.unique(bearings[np.isfinite(bearings)] % 360)
    if len(ordered) < 2:
        return LONE_BEAM_DEG
    gaps = np.sort(np.diff(ordered, append=ordered[0] + 360))
    return float(min(gaps[(len(gaps) - 1) // 2], WIDEST_DEG))
