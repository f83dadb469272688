"""How far an outline is within a fan of courses. Each clamped setpoint waits for this, and
arithmetic on the few sides nearby is several times quicker than a call into shapely."""

import math

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from .track import Point

FURTHER_M = 2.0
"""Sides are picked from this much further than is needed, so that they serve the next poses too."""


class Edges:
    def __init__(self, outline: BaseGeometry) -> None:
        corners, ring = shapely.get_coordinates(shapely.get_parts(outline), return_index=True)
        self._sides = np.hstack([corners[:-1], corners[1:]])[ring[:-1] == ring[1:]]
        self._picked: tuple[Point, float, list[list[float]]] | None = None

    def nearest_in_fan(self, at: Point, bearing: float, spread: float, limit: float) -> float:
        """Up to `limit`. `spread` is to either side, and less than 90°."""
        left, right = math.radians(bearing - spread), math.radians(bearing + spread)
        # Each points into the fan, square to one of its two sides.
        normals = (-math.sin(left), math.cos(left)), (math.sin(right), -math.cos(right))
        for north, east, to_north, to_east in self._near(at, limit):
            n, e, dn, de = north - at[0], east - at[1], to_north - north, to_east - east
            first, last = 0.0, 1.0
            for normal_n, normal_e in normals:
                inside_by, gain = n * normal_n + e * normal_e, dn * normal_n + de * normal_e
                if gain > 0:
                    first = max(first, -inside_by / gain)
                elif gain < 0:
                    last = min(last, -inside_by / gain)
                elif inside_by < 0:
                    last = -1.0
            if first <= last:
                closest = -(n * dn + e * de) / (dn * dn + de * de or 1.0)
                share = min(max(closest, first), last)
                limit = min(limit, math.hypot(n + share * dn, e + share * de))
        return limit

    def _near(self, at: Point, reach: float) -> list[list[float]]:
        if self._picked is None or math.dist(at, self._picked[0]) + reach > self._picked[1]:
            reach += FURTHER_M
            starts, ends = self._sides[:, :2] - at, self._sides[:, 2:] - at
            near = (np.minimum(starts, ends) <= reach) & (np.maximum(starts, ends) >= -reach)
            self._picked = at, reach, self._sides[near.all(axis=1)].tolist()
        return self._picked[2]
