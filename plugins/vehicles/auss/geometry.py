"""Points, ladders and speeds in the vehicle's units, for both the driver and the simulator."""

import math
from typing import Any, NamedTuple

from .options import AussOptions
from .protocol import Point

METRES_PER_FT = 0.3048
FT_S_PER_KT = 1852 / 3600 / METRES_PER_FT


def offset(point: Point, bearing: float, distance: float) -> Point:
    angle = math.radians(bearing)
    return point[0] + distance * math.cos(angle), point[1] + distance * math.sin(angle)


def bearing_to(start: Point, end: Point) -> float:
    return math.degrees(math.atan2(end[1] - start[1], end[0] - start[0])) % 360


def speed_at(thrust_percent: float, options: AussOptions) -> float:
    """Feet a second through the water. Ours: drag grows with the square of the speed."""
    share = math.copysign(math.sqrt(abs(thrust_percent) / 100), thrust_percent)
    return share * options.top_speed_kt * FT_S_PER_KT


def destination(go: Any, here: Point, heading: float) -> Point:
    if go.range_ft is None:
        return go.north_ft, go.east_ft
    return offset(here, go.bearing or heading, go.range_ft)


class Leg(NamedTuple):
    start: Point
    heading: float
    length: float

    @property
    def end(self) -> Point:
        return self.at(self.length)

    def at(self, along: float) -> Point:
        return offset(self.start, self.heading, along)

    def along(self, point: Point) -> float:
        """How far down the leg a point is abeam."""
        angle = math.radians(bearing_to(self.start, point) - self.heading)
        return math.dist(self.start, point) * math.cos(angle)


def sonar_ladder(search: Any, start: Point, heading: float) -> list[Leg]:
    swath = 2 * search.range_ft
    return _ladder(search, start, heading, swath * 100 / search.lane_coverage_percent)


def mosaic_ladder(mosaic: Any, start: Point, heading: float, width_ft: float) -> list[Leg]:
    return _ladder(mosaic, start, heading, width_ft * 100 / mosaic.side_coverage_percent)


def _ladder(survey: Any, start: Point, heading: float, spacing: float) -> list[Leg]:
    first = Leg(start, survey.heading or heading, survey.leg_length_ft)
    across = first.heading + math.copysign(90, survey.legs)
    return [
        Leg(
            offset(first.end if number % 2 else start, across, number * spacing),
            (first.heading + 180 * number) % 360,
            first.length,
        )
        for number in range(abs(survey.legs))
    ]
