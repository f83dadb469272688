"""A fence's zones, from metres in the configuration or from a file, as one shape."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gateway.sdk import ConfigError, LocalFrame, TextFile

from .area import EVERYWHERE, Point
from .drawings.detect import read_drawing
from .drawings.zones import Drawing, Ring, Zone
from .misplaced import misplaced_in_degrees, misplaced_in_metres
from .placed import Placed, area, length

_MOST_LINES = 20


class Outline:
    """`allowed` and `keep_out` are in metres north and east: of `frame`, if there is a file."""

    def __init__(
        self, polygon: Ring | None, keep_out: Sequence[Ring], file: TextFile | None
    ) -> None:
        typed = [] if polygon is None else [Zone("polygon", "in", [polygon])]
        typed += [Zone("keep_out", "out", [ring]) for ring in keep_out]
        self._drawing = read_drawing(file) if file else Drawing(typed)
        self._prefix = f"file: {file.path}: " if file else ""
        self.zones: list[Zone] = self._drawing.zones
        for zone in self.zones:
            if any(len(set(map(tuple, ring))) < 3 for ring in zone.rings):
                raise self._error(zone, "needs at least three different corners")
        self.frame: LocalFrame | None = LocalFrame(*self.zones[0].rings[0][0]) if file else None
        self._shapes = [self._shape(zone) for zone in self.zones]
        inside, outside = (
            [
                shape
                for zone, shape in zip(self.zones, self._shapes, strict=True)
                if zone.keep == keep
            ]
            for keep in ("in", "out")
        )
        self._in_all = self._drawing.intersect and len(inside) > 1
        self.keep_out: BaseGeometry = shapely.union_all(outside)
        self.allowed: BaseGeometry = self._keep_in(inside).difference(self.keep_out)

    def flaws(self, origin: Point | None) -> list[str]:
        """What loads, but is unlikely to be what was meant. `origin` is in degrees."""
        placed = self._placed()
        if self.frame:
            found = [*self._drawing.doubts, *misplaced_in_degrees(placed, self.frame, origin)]
            found += [] if found else self._needless(placed)
        else:
            found = list(misplaced_in_metres(placed, origin))
        if len(found) > _MOST_LINES:
            found[_MOST_LINES:] = [f"and {len(found) - _MOST_LINES:,} more flaws"]
        return [self._prefix + line for line in found]

    def explain(self, origin: Point | None) -> list[str]:
        """A line for each zone; of very many, the keep-ins and the first keep-outs."""
        placed = sorted(self._placed(), key=lambda each: each.keep)
        lines = [self._line(each, origin) for each in placed[:_MOST_LINES]]
        if rest := [each.keep for each in placed[_MOST_LINES:]]:
            lines.append(
                f"and {len(rest):,} more: {rest.count('in'):,} keep-in, "
                f"{rest.count('out'):,} keep-out"
            )
        return lines

    def _needless(self, placed: list[Placed]) -> list[str]:
        """A pond drawn inside a field is seldom meant as more field."""
        inside = [
            at for at, zone in enumerate(self.zones) if zone.keep == "in" and not self._in_all
        ]
        shapes = np.array([self._shapes[at] for at in inside], dtype=object)
        pairs = shapely.STRtree(shapes).query(shapes, predicate="contains_properly")
        return [
            f"{placed[inside[inner]].name} is keep-in, and adds nothing inside another; "
            "if it is to be kept out of, mark it so, or else delete it"
            for inner in sorted(set(pairs[1]))
        ]

    def _line(self, zone: Placed, origin: Point | None) -> str:
        kind = f"keep-{zone.keep}"
        if self._in_all and zone.keep == "in":
            kind += " (only where it overlaps the other keep-ins)"
        south, west, north, east = zone.true_shape.bounds
        size = f"{length(north - south)} north to south by {length(east - west)} east to west"
        if self.frame and origin is None:
            place = "at latitude {:.5f}, longitude {:.5f}".format(*zone.middle)
        else:
            distance = zone.distance(origin if self.frame and origin else (0.0, 0.0))
            place = f"{length(distance)} from the origin" if distance else "the origin is inside it"
        return f"{zone.name}: {kind}, {size}, {area(zone.true_shape.area)}; {place}"

    def _placed(self) -> list[Placed]:
        placed, keep_outs = [], 0
        for zone, shape in zip(self.zones, self._shapes, strict=True):
            if not self.frame and zone.keep == "out":
                zone, keep_outs = zone._replace(name=f"keep_out[{keep_outs}]"), keep_outs + 1
            placed.append(Placed(zone, shape, geographic=self.frame is not None))
        return placed

    def _keep_in(self, shapes: list[shapely.Polygon]) -> BaseGeometry:
        if not self._in_all:
            return shapely.union_all(shapes) if shapes else EVERYWHERE
        shared = shapely.intersection_all(shapes)
        if not shared.area:
            raise ConfigError(
                f"{self._prefix}its inclusion zones have no ground in common, and in this kind of "
                "file the vehicle must be inside them all; keep one, or draw them in KML or "
                "GeoJSON, where keep-in zones add up"
            )
        # Zones may also share a stretch of edge, which is no room for a vehicle.
        return shapely.union_all([part for part in shapely.get_parts(shared) if part.area])

    def _shape(self, zone: Zone) -> shapely.Polygon:
        frame = self.frame
        rings = [[frame.to_metres(*at) for at in ring] if frame else ring for ring in zone.rings]
        shape = shapely.Polygon(rings[0], rings[1:])
        if not shape.is_valid:
            fault = shapely.is_valid_reason(shape).partition("[")[0].lower()
            raise self._error(zone, f"is not a simple outline ({fault}); list its corners in order")
        return shape

    def _error(self, zone: Zone, fault: str) -> ConfigError:
        return ConfigError(f"{self._prefix}{zone.name}{'' if self._prefix else ':'} {fault}")
