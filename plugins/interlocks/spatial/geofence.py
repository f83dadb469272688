"""`geofence`: keep-in and keep-out polygons, with bounds on depth and altitude."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import shapely
from shapely.geometry.base import BaseGeometry

from gateway.sdk import ConfigError, FenceShape, LocalFrame, Refused, Source, TextFile, unit

from .area import Area, Point
from .bounded import Bounded
from .depths import Depths
from .figures import StoppingOptions
from .geojson import Ring
from .outline import Outline
from .track import number, pair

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


class Geofence(Bounded):
    options: GeofenceOptions
    boundary = "the fence"

    def start(self) -> None:
        super().start()
        options = self.options
        self._outline = Outline(options.polygon, options.keep_out, options.file)
        self._frame, allowed = self._outline.frame, self._outline.allowed
        if allowed.buffer(-options.margin).is_empty:
            problem = f"the fence leaves no room inside its margin of {options.margin:g} m"
            raise ConfigError("\n".join([problem, *self._outline.flaws(None)]))
        self._areas = {
            margin: Area(allowed.buffer(-margin, quad_segs=4))
            for margin in (options.margin, options.margin / 2, 0.0)
        }
        depth, altitude = (
            each or (-math.inf, math.inf) for each in (options.depth, options.altitude)
        )
        self.depths = Depths(max(depth[0], -altitude[1]), min(depth[1], -altitude[0]))
        if self.depths.highest > self.depths.deepest:
            raise ConfigError("depth and altitude leave no room; the lower bound comes first")

    def position(self, pose: Mapping[str, Any]) -> Point:
        if (self.options.depth or self.options.altitude) and number(pose, "down") is None:
            raise Refused(f"the pose of {self.source} has no depth")
        if self._frame:
            return self._frame.to_metres(*pair(pose, "lat", "lon", self.source))
        return pair(pose, "north", "east", self.source)

    def area(self, margin: float) -> Area:
        return self._areas[margin]

    def keep_out(self) -> BaseGeometry:
        return self._outline.keep_out

    def describe(self) -> dict[str, Any]:
        return {
            **super().describe(),
            "frame": "degrees" if self._frame else "metres",
            "zones": [{"keep": zone.keep, "rings": zone.rings} for zone in self._outline.zones],
            "pose_from": self.source,
        }

    def fence_shapes(self) -> list[FenceShape]:
        outline = self._outline
        kept_in = any(zone.keep == "in" for zone in outline.zones)
        parts = shapely.get_parts(outline.allowed if kept_in else outline.keep_out)
        if kept_in and len(parts) > 1:
            raise Refused(
                f"the fence is in {len(parts)} separate parts, and an autopilot takes one"
            )
        rings = [
            ("the outline" if kept_in else "a keep-out", kept_in, part.exterior) for part in parts
        ]
        rings += [
            ("a keep-out", False, hole) for part in parts if kept_in for hole in part.interiors
        ]
        if not rings:
            return []
        frame = self._frame or self._frame_of_pose()
        return [
            FenceShape(name, inclusion, [frame.to_degrees(*point) for point in ring.coords[:-1]])
            for name, inclusion, ring in rings
        ]

    def _frame_of_pose(self) -> LocalFrame:
        """The frame in which the pose's degrees come to its metres."""
        pose = self.reading(self.source, "pose", math.inf).data
        degrees, (north, east) = pair(pose, "lat", "lon", self.source), self.position(pose)
        frame = LocalFrame(*degrees)
        for _ in range(4):
            at = frame.to_metres(*degrees)
            frame = LocalFrame(*frame.to_degrees(at[0] - north, at[1] - east))
        return frame

    def account(self, sources: Mapping[str, Source]) -> list[str]:
        outline, source = self._outline, sources[self.source]
        for flaw in outline.flaws(source.origin):
            self.report_flaw(flaw)
        if outline.zones and not self._frame and source.origin_is_first_fix:
            self.report_flaw(
                f"the fence is in metres, but {self.source} has no `origin`, so each restart would "
                f"move the fence to wherever it then is; set vehicles.{self.source}.options.origin"
            )
        lines = outline.explain(source.origin)
        if self.options.depth or self.options.altitude:
            lines.append(f"depth: {self.depths.highest:g} to {self.depths.deepest:g} m")
        return [*lines, *self.stopping_account()]
