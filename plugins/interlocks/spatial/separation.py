"""`separation`: a least horizontal distance from other vehicles."""

from collections.abc import Mapping
from typing import Annotated, Any

import shapely
from msgspec import Meta
from shapely.geometry.base import BaseGeometry

from gateway.sdk import ConfigError, LocalFrame, Source, unit

from .area import EVERYWHERE, Area, Point
from .bounded import Bounded
from .figures import StoppingOptions
from .track import Track, pair

_OUTSIDE_THE_CIRCLE = 1.02
"""A polygon of 16 sides must be this much larger to hold its circle."""


class SeparationOptions(StoppingOptions, kw_only=True):
    distance: Annotated[float, unit("m", 0.01)]
    others: Annotated[list[str], Meta(min_length=1)]
    same_origin: bool = False
    """Compare north and east, for vehicles with no latitude and longitude."""


class Separation(Bounded):
    options: SeparationOptions

    def start(self) -> None:
        super().start()
        others = self.options.others
        if {self.vehicle.name, self.source} & set(others):
            raise ConfigError("others: must not name the vehicle itself, or the source of its pose")
        for other in others:
            self.watch(other, "pose")
        self.boundary = f"the {self.options.distance:g} m around {', '.join(others)}"
        self._frame: LocalFrame | None = None
        self._tracks = {
            other: Track(self.vehicle.time_scale, self.options.max_pose_age) for other in others
        }

    def position(self, pose: Mapping[str, Any]) -> Point:
        return self._place(pose, self.source)

    def area(self, margin: float) -> Area:
        return Area(EVERYWHERE.difference(self._circles(margin)))

    def keep_out(self) -> BaseGeometry:
        return self._circles(0.0)

    def describe(self) -> dict[str, Any]:
        options = self.options
        return {**super().describe(), "distance": options.distance, "others": options.others}

    def account(self, sources: Mapping[str, Source]) -> list[str]:
        origins = set(sources.values())
        known = {each.origin for each in origins if each.origin}
        if self.options.same_origin and (
            len(known) > 1 or any(each.origin_is_first_fix for each in origins)
        ):
            self.report_flaw(
                f"same_origin: {', '.join(sources)} do not share an origin, so their metres cannot "
                "be compared; give each the same `origin`, or leave same_origin out"
            )
        return [*self.stopping_account(), "does not restrain the others: put one on each"]

    def _circles(self, margin: float) -> BaseGeometry:
        """Each other vehicle is given the room that it needs to stop, in every direction."""
        circles, figures = [], self.figures()
        for other, track in self._tracks.items():
            reading = self.reading(other, "pose", self.options.max_pose_age)
            fix = track.fix(reading, self._place(reading.data, other), self.now)
            reach = figures.stopping_distance(fix.travel.speed, fix.age + min(figures.hold, 600))
            radius = (self.options.distance + margin + reach) * _OUTSIDE_THE_CIRCLE
            circles.append(shapely.Point(fix.at).buffer(radius, quad_segs=4))
        return shapely.union_all(circles)

    def _place(self, pose: Mapping[str, Any], whose: str) -> Point:
        if self.options.same_origin:
            return pair(pose, "north", "east", whose)
        degrees = pair(pose, "lat", "lon", whose)
        self._frame = self._frame or LocalFrame(*degrees)
        return self._frame.to_metres(*degrees)
