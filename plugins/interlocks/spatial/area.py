"""Where a vehicle may be. Points are north and east in metres; bearings are in degrees."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import shapely
from shapely.geometry.base import BaseGeometry

from .edges import Edges
from .track import Point as Point
from .track import bearing_to

EVERYWHERE = shapely.box(-2e7, -2e7, 2e7, 2e7)
_NARROWEST_DEG = 2.0
_DETOUR = 10.0
"""From outside, a path may be this many times longer than the shortest way in."""
_WOBBLE_M = 0.02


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
        return self._sides.nearest_in_fan(at, bearing, max(spread, _NARROWEST_DEG), needed)

    @functools.cached_property
    def _sides(self) -> Edges:
        return Edges(self._edge)

    def around(self, at: Point) -> "Around":
        clearance = self.clearance(at)
        return Around(self, at, clearance, self.inward(at) if clearance <= 0 else None)

    def inward(self, at: Point) -> float:
        """The bearing on which the clearance grows fastest."""
        north, east = shapely.shortest_line(shapely.Point(at), self._edge).coords[1]
        if math.dist(at, (north, east)) < 1e-6:
            return max(range(0, 360, 15), key=lambda way: self.clearance(step(at, way, 0.01)))
        return bearing_to(at, (north, east)) + 180 * (self.clearance(at) > 0)

    def holds(self, ground: shapely.Geometry, least: float) -> bool:
        """Whether all of it is inside, with this much clearance."""
        return bool(self._shape.covers(ground) and shapely.distance(self._edge, ground) >= least)

    def holds_all(self, shapes: Any) -> bool:
        return bool(shapely.covers(self._shape, shapes).all())

    def holds_ahead(self, start: Point, ground: shapely.Geometry) -> bool:
        """Whether all of it is inside, but for a way in from `start`."""
        pieces = shapely.get_parts(shapely.difference(ground, self._shape))
        return all(each.is_empty or each.distance(shapely.Point(start)) < 1e-6 for each in pieces)

    def first_breach(self, path: Sequence[Point]) -> Point | None:
        """Where a path leaves. One that starts outside must keep coming in until it is inside."""
        outside_by, travelled = -self.clearance(path[0]), 0.0
        coming_in = outside_by >= 0
        for start, end in itertools.pairwise(path):
            leg = shapely.LineString([start, end])
            if start == end or self._shape.covers(leg):
                coming_in = coming_in and start == end
                continue
            pieces = sorted(
                shapely.get_parts(leg.difference(self._shape)), key=shapely.Point(start).distance
            )
            if (
                coming_in
                and pieces
                and self._comes_in(pieces[0], start, outside_by - travelled / _DETOUR)
            ):
                travelled += pieces[0].length
                coming_in = pieces.pop(0).length >= leg.length - 1e-9
            if pieces:
                north, east = min(pieces[0].coords, key=lambda point: math.dist(point, start))
                return north, east
        return path[-1] if -self.clearance(path[-1]) > max(outside_by, 0.0) + 1e-6 else None

    def _comes_in(self, piece: shapely.LineString, start: Point, outside_by: float) -> bool:
        samples = shapely.line_interpolate_point(piece, [n / 8 for n in range(9)], normalized=True)
        return all(
            -self.clearance((north, east))
            <= outside_by + _WOBBLE_M - math.dist(start, (north, east)) / _DETOUR
            for north, east in shapely.get_coordinates(samples)
        )


class Around(NamedTuple):
    """An area as seen from one place."""

    area: Area
    at: Point
    clearance: float
    way_in: float | None

    def room(self, bearing: float, spread: float, needed: float, under_way: bool) -> float:
        return self.area.room(self.at, bearing, spread, needed)


def step(at: Point, bearing: float, distance: float) -> Point:
    angle = math.radians(bearing)
    return at[0] + distance * math.cos(angle), at[1] + distance * math.sin(angle)
