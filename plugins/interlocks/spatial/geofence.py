"""`geofence`: keep-in and keep-out polygons, with bounds on depth and altitude."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import shapely

from gateway.sdk import ConfigError, LocalFrame, Refused, TextFile, unit

from .area import EVERYWHERE, Area, Point
from .geojson import Ring, Zone, read_zones
from .stopping import RoomToStop, StoppingOptions
from .track import Fix, number, pair

Bounds = Annotated[tuple[float, float], unit("m")]


class GeofenceOptions(StoppingOptions, kw_only=True):
    polygon: Ring | None = None
    keep_out: tuple[Ring, ...] = ()
    file: TextFile | None = None
    depth: Bounds | None = None
    altitude: Bounds | None = None
    """Above the level from which the pose's `down` is counted."""

    def __post_init__(self) -> None:
        if self.file and (self.polygon or self.keep_out):
            raise ValueError("give the fence either in metres or as a file, not both")
        if not (self.file or self.polygon or self.keep_out or self.depth or self.altitude):
            raise ValueError("give a polygon, keep_out, file, depth or altitude")


class Geofence(RoomToStop):
    options: GeofenceOptions
    boundary = "the fence"

    def start(self) -> None:
        super().start()
        options = self.options
        self._zones = (
            [Zone("polygon", "in", [options.polygon])] if options.polygon is not None else []
        )
        self._zones += [Zone("keep_out", "out", [ring]) for ring in options.keep_out]
        self._frame = None
        if options.file:
            self._zones = read_zones(options.file)
            self._frame = LocalFrame(*self._zones[0].rings[0][0])
        keep_in, keep_out = (
            shapely.union_all([self._shape(zone) for zone in self._zones if zone.keep == keep])
            for keep in ("in", "out")
        )
        allowed = (EVERYWHERE if keep_in.is_empty else keep_in).difference(keep_out)
        if allowed.buffer(-options.margin).is_empty:
            raise ConfigError(f"the fence leaves no room inside its margin of {options.margin:g} m")
        self._areas = {
            margin: Area(allowed.buffer(-margin, quad_segs=4))
            for margin in (options.margin, options.margin / 2)
        }
        depth, altitude = (
            each or (-math.inf, math.inf) for each in (options.depth, options.altitude)
        )
        self._highest, self._deepest = max(depth[0], -altitude[1]), min(depth[1], -altitude[0])
        if self._highest > self._deepest:
            raise ConfigError("depth and altitude leave no room; the lower bound comes first")

    def position(self, pose: Mapping[str, Any]) -> Point:
        if (self.options.depth or self.options.altitude) and number(pose, "down") is None:
            raise Refused(f"the pose of {self.source} has no depth")
        if self._frame:
            return self._frame.to_metres(*pair(pose, "lat", "lon", self.source))
        return pair(pose, "north", "east", self.source)

    def area(self, margin: float) -> Area:
        return self._areas[margin]

    def check_depth(self, down: float) -> None:
        if not self._highest <= down <= self._deepest:
            bounds = f"{self._highest:g} to {self._deepest:g}"
            raise Refused(f"a depth of {down:.1f} m is outside the fence's {bounds}")

    def excess_depth(self, fix: Fix) -> float:
        if fix.down is None:
            return 0.0
        down = fix.down + math.copysign(
            self.stopping_distance(abs(fix.sink_rate), fix.age), fix.sink_rate
        )
        return max(0.0, down - self._deepest, self._highest - down)

    def describe(self) -> dict[str, Any]:
        return {
            "frame": "degrees" if self._frame else "metres",
            "zones": [{"keep": zone.keep, "rings": zone.rings} for zone in self._zones],
            "pose_from": self.source,
        }

    def _shape(self, zone: Zone) -> shapely.Polygon:
        frame = self._frame
        rings = [
            [frame.to_metres(*point) if frame else point for point in ring] for ring in zone.rings
        ]
        where = (
            f"file: {self.options.file.path}: {zone.name}" if self.options.file else f"{zone.name}:"
        )
        if any(len(set(ring)) < 3 for ring in rings):
            raise ConfigError(f"{where} needs at least three different corners")
        shape = shapely.Polygon(rings[0], rings[1:])
        if not shape.is_valid:
            fault = shapely.is_valid_reason(shape).partition("[")[0].lower()
            raise ConfigError(
                f"{where} is not a simple outline ({fault}); list its corners in order"
            )
        return shape
