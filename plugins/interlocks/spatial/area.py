"""Where a vehicle may be. Points are north and east in metres; bearings are in degrees."""

import itertools
import math
from collections.abc import Sequence

import shapely
from shapely.geometry.base import BaseGeometry

Point = tuple[float, float]
EVERYWHERE = shapely.box(-2e7, -2e7, 2e7, 2e7)
_NARROWEST_DEG = 2.0
_DETOUR = 3.0
"""From outside, a path may be this many times longer than the shortest way in."""


class Area:
    def __init__(self, shape: BaseGeometry) -> None:
        self._shape, self._edge = shape, shape.boundary
        shapely.prepare(shape)
        self._last: tuple[Point, float] | None = None

    def clearance(self, at: Point) -> float:
        """The distance to the edge; negative outside."""
        if self._last is None or self._last[0] != at:
            distance = float(shapely.distance(self._edge, shapely.points(at)))
            self._last = at, distance if shapely.contains_xy(self._shape, *at) else -distance
        return self._last[1]

    def room(self, at: Point, bearing: float, spread: float, needed: float) -> float:
        """From inside: how far, up to `needed`, any course within `spread` of `bearing` can go."""
        clearance = self.clearance(at)
        if clearance >= needed or spread >= 90:
            return min(clearance, needed)
        spread = max(spread, _NARROWEST_DEG)
        # Far enough out that the chords of the fan lie beyond `needed`.
        reach = needed / math.cos(math.radians(spread / 2))
        corners = [_step(at, bearing + turn, reach) for turn in (-spread, 0, spread)]
        ahead = shapely.intersection(self._edge, shapely.polygons([at, *corners]))
        return needed if ahead.is_empty else min(needed, ahead.distance(shapely.Point(at)))

    def way_in(self, at: Point) -> float:
        """From outside: the bearing of the nearest allowed point."""
        north, east = shapely.shortest_line(shapely.Point(at), self._shape).coords[1]
        return math.degrees(math.atan2(east - at[1], north - at[0]))

    def first_breach(self, path: Sequence[Point]) -> Point | None:
        """Where a path leaves. One that starts outside must come straight in on its first leg."""
        outside_by = -self.clearance(path[0])
        for start, end in itertools.pairwise(path):
            leg = shapely.LineString([start, end])
            if start == end or self._shape.covers(leg):
                continue
            pieces = sorted(
                shapely.get_parts(leg.difference(self._shape)), key=shapely.Point(start).distance
            )
            coming_in = outside_by >= 0 and start == path[0] and self.clearance(end) >= 0
            if coming_in and pieces and pieces[0].length <= _DETOUR * outside_by + 0.1:
                del pieces[0]
            if pieces:
                north, east = min(pieces[0].coords, key=lambda point: math.dist(point, start))
                return north, east
        return None


def _step(at: Point, bearing: float, distance: float) -> Point:
    angle = math.radians(bearing)
    return at[0] + distance * math.cos(angle), at[1] + distance * math.sin(angle)
