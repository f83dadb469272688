"""A zone's size and place, measured on the ground however far it is from the others."""

import functools
import math

import shapely

from gateway.sdk import LocalFrame

from .area import Point
from .drawings.zones import EARTH_M, Zone

_FLAT_WITHIN_M = 300_000.0


class Placed:
    def __init__(self, zone: Zone, shape: shapely.Polygon, *, geographic: bool) -> None:
        self.name, self.keep, self.rings = zone
        self.shape = shape
        """In the fence's frame, which squashes a zone that is far away."""
        self.as_written = shapely.Polygon(self.rings[0])
        low, left, high, right = self.as_written.bounds
        self.span = max(high - low, right - left)
        self.middle = (low + high) / 2, (left + right) / 2
        if geographic and right - left > 180:  # It lies across the 180th meridian.
            self.span, self.middle = high - low, self.rings[0][0]
        self._frame = LocalFrame(*self.middle) if geographic else None

    @functools.cached_property
    def true_shape(self) -> shapely.Polygon:
        if self._frame is None:
            return self.shape
        outer, *holes = ([self._frame.to_metres(*at) for at in ring] for ring in self.rings)
        return shapely.Polygon(outer, holes)

    def distance(self, point: Point) -> float:
        """In metres, from a point in the zone's own units; zero inside."""
        if self._frame:
            apart = _over_the_globe(self.middle, point)
            if apart > _FLAT_WITHIN_M + self._reach:
                return apart - self._reach
            point = self._frame.to_metres(*point)
        return float(self.true_shape.distance(shapely.Point(point)))

    @functools.cached_property
    def _reach(self) -> float:
        return max(map(abs, self.true_shape.bounds))


def length(metres: float) -> str:
    if metres >= 1000:
        return f"{metres / 1000:,.0f} km" if metres >= 100_000 else f"{metres / 1000:.1f} km"
    return f"{metres:.0f} m" if metres >= 10 else f"{metres:.2g} m"


def area(square_metres: float) -> str:
    if square_metres >= 1e6:
        return f"{square_metres / 1e6:,.1f} square km"
    return format(square_metres, ",.0f" if square_metres >= 10 else ".2g") + " square m"


def _over_the_globe(one: Point, other: Point) -> float:
    lat, other_lat, turn = map(math.radians, (one[0], other[0], other[1] - one[1]))
    cos = math.sin(lat) * math.sin(other_lat) + math.cos(lat) * math.cos(other_lat) * math.cos(turn)
    return EARTH_M * math.acos(max(-1.0, min(1.0, cos)))
