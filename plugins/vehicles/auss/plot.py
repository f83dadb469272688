"""The operator's plot: the ground that the sonar and the camera have covered, and the marks."""

import math
from typing import Annotated, Literal, NamedTuple

import msgspec

from gateway.sdk import Args, BadArgs, Driver, Refused, Shape, Shapes, unit, wrap_degrees

from . import keeping
from .footprint import corners_m, in_metres, picture_name
from .geometry import Leg, bearing_to
from .protocol import Band, Point

MAX_SHAPES = 400
"""In a layer. Swaths and footprints beyond it push out the oldest."""
PERIOD_S = 15.0
STRAIGHT_DEG, STRAIGHT_M, JOINED_M = 3.0, 2.0, 1.0
"""How nearly two strips must continue each other to be drawn as one swath."""

Label = Annotated[str, msgspec.Meta(pattern=r"\A\w[\w .-]*\Z", max_length=40)]
Coordinate = Annotated[float, unit("ft", -99_999, 99_999)]
Pixel = Annotated[float, unit("px", 0, about="from the picture's top left")]


class Mark(Args):
    label: Label
    north_ft: Coordinate | None = None
    east_ft: Coordinate | None = None
    picture: Annotated[str, msgspec.Meta(max_length=40)] | None = None
    x: Pixel | None = None
    y: Pixel | None = None

    def __post_init__(self) -> None:
        given = [v is not None for v in (self.north_ft, self.east_ft, self.picture, self.x, self.y)]
        if given not in ([True] * 2 + [False] * 3, [False] * 2 + [True] * 3):
            raise ValueError("give north_ft and east_ft, or picture, x and y")


class Unmark(Args):
    label: Label


class ClearPlot(Args):
    layer: Literal["coverage", "marks"]


class Swath(NamedTuple):
    """Strips in a row, each of which arrived whole. The corners are a picture's."""

    first: int
    last: int
    heading: float
    corners: tuple[Point, Point, Point, Point]

    def joined(self, later: "Swath") -> "Swath | None":
        (left, right, *behind), (*ahead, its_right, its_left) = self.corners, later.corners
        edge = Leg(behind[1], bearing_to(behind[1], ahead[0]) + 90, 0)
        if (
            self.last + 1 != later.first
            or abs(wrap_degrees(self.heading - later.heading)) > STRAIGHT_DEG
            or abs(edge.along(left)) > STRAIGHT_M
            or math.dist(_middle(left, right), _middle(its_left, its_right)) > JOINED_M
        ):
            return None
        return self._replace(last=later.last, corners=(ahead[0], ahead[1], behind[0], behind[1]))


class Coverage(msgspec.Struct):
    swaths: list[Swath] = []
    footprints: list[Shape] = []


class Plot:
    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._coverage = keeping.load(driver, "coverage", Coverage) or Coverage()
        self.marks = keeping.load(driver, "marks", dict[str, Point]) or {}
        """In feet, as the vehicle's commands take them."""
        self._changed = False
        driver.every(PERIOD_S, self._keep_coverage)
        if self.marks or self._coverage != Coverage():
            driver.after(0, self._publish)

    def cover(self, band: Band) -> None:
        """All of this band's image has arrived."""
        corners, coverage = corners_m(band), self._coverage
        if corners and band.sensor == "side_sonar":
            a, b, c, d = corners
            self._add_swath(Swath(band.number, band.number, band.heading, (a, b, c, d)))
        elif corners and band.sensor == "camera":
            others = [shape for shape in coverage.footprints if shape.points != corners]
            coverage.footprints = [*others, Shape("polygon", corners, picture_name(band))]
        del coverage.swaths[:-MAX_SHAPES], coverage.footprints[:-MAX_SHAPES]
        self._changed = True

    def check(self, args: Args) -> None:
        if isinstance(args, Unmark) and args.label not in self.marks:
            raise BadArgs(f"label: there is no mark '{args.label}'; `marks` lists them")
        if isinstance(args, Mark) and len({*self.marks, args.label}) > MAX_SHAPES:
            raise Refused(f"there are {MAX_SHAPES} marks already; `unmark` one")

    async def set_marks(self, marks: dict[str, Point]) -> None:
        self.marks = marks
        keeping.save(self._driver, "marks", marks)
        self._publish()
        await self._driver.store.saved()

    async def clear_coverage(self) -> None:
        self._coverage, self._changed = Coverage(), True
        self._keep_coverage()
        await self._driver.store.saved()

    def _add_swath(self, new: Swath) -> None:
        swaths = self._coverage.swaths
        for old in [s for s in swaths if s.last + 1 == new.first or new.last + 1 == s.first]:
            if both := old.joined(new) or new.joined(old):
                swaths.remove(old)
                new = both
        swaths.append(new)

    def _keep_coverage(self) -> None:
        if self._changed:
            self._changed = False
            keeping.save(self._driver, "coverage", self._coverage)
            self._publish()

    def _publish(self) -> None:
        layers = {
            "swaths": [Shape("polygon", list(swath.corners)) for swath in self._coverage.swaths],
            "footprints": self._coverage.footprints,
            "marks": [Shape("point", [in_metres(at)], label) for label, at in self.marks.items()],
        }
        self._driver.publish(Shapes(layers))


def _middle(one: Point, other: Point) -> Point:
    return (one[0] + other[0]) / 2, (one[1] + other[1]) / 2
