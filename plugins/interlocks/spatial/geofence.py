"""`geofence`: keep-in and keep-out polygons, with bounds on depth and altitude."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

from shapely.geometry.base import BaseGeometry

from gateway.sdk import ConfigError, Refused, Source, TextFile, unit

from .area import Area, Point
from .bounded import Bounded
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

    def keep_out(self) -> BaseGeometry:
        return self._outline.keep_out

    def depth_bounds(self) -> tuple[float, float]:
        return self._highest, self._deepest

    def describe(self) -> dict[str, Any]:
        return {
            "frame": "degrees" if self._frame else "metres",
            "zones": [{"keep": zone.keep, "rings": zone.rings} for zone in self._outline.zones],
            "pose_from": self.source,
        }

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
            lines.append(f"depth: {self._highest:g} to {self._deepest:g} m")
        return [*lines, *self.stopping_account()]
