"""The boom's joints and work units, and the options that describe them.

The report fixes the names, the boom's ranges, its length and the resolvers' bits. Speeds, link
lengths, and the ranges and masses of the work units are ours.
"""

from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple, get_args

from msgspec import Meta, Struct

from gateway.sdk import Degrees, Metres, Options, Refused, unit

Yaw = Literal["Z1", "Z2", "Z3", "Z4"]
BoomJoint = Literal[Yaw, "Z5", "Z6"]
Joint = Literal[BoomJoint, "T01", "T02", "R01", "P01", "P05", "Y01", "G01"]
UnitName = Literal["none", "MU-PU", "DHD", "AHU"]
YAWS: tuple[Yaw, ...] = get_args(Yaw)
JOINTS: tuple[Joint, ...] = get_args(Joint)
UNITS: tuple[UnitName, ...] = get_args(UnitName)

Configuration = tuple[float, ...]
"""A value for each joint: the boom's six, then the work unit's."""

# Accelerations, in full speeds a second. A joint's limit is the sum of the two.
ALONG_PATH = 1 / 0.6
ACROSS_PATH = 1 / 1.2


class Axis(NamedTuple):
    name: str
    low: float
    high: float
    speed: float
    unit: str = "deg"
    resolver_bits: int = 16  # Section 7.2.1.
    force_sensor: bool = False  # Table 9.2.

    @property
    def resolution(self) -> float:
        """One step of the resolver. A sliding joint turns its resolver once over its range."""
        return (360 if self.unit == "deg" else self.high - self.low) / (1 << self.resolver_bits)

    def is_possible(self, value: float) -> bool:
        """No overrun of a range switch is as long as the range itself."""
        return 2 * self.low - self.high <= value <= 2 * self.high - self.low

    @property
    def tolerance(self) -> float:
        """How near a position counts as being there."""
        return 0.1 if self.unit == "deg" else 0.002


class WorkUnit(NamedTuple):
    mass_kg: float
    axes: tuple[Axis, ...]


# Table 1.1 gives 240 degrees of yaw; that they lie evenly about zero is our reading.
BOOM = (
    Axis("Z1", -120, 120, 3, resolver_bits=19, force_sensor=True),
    Axis("Z2", -120, 120, 4, resolver_bits=19, force_sensor=True),
    Axis("Z3", -120, 120, 5, resolver_bits=19, force_sensor=True),
    Axis("Z4", -120, 120, 6, resolver_bits=19, force_sensor=True),
    Axis("Z5", -5, 5, 1, force_sensor=True),
    Axis("Z6", -180, 180, 10, force_sensor=True),
)
WORK_UNITS: dict[UnitName, WorkUnit] = {
    "none": WorkUnit(0, ()),
    "MU-PU": WorkUnit(
        1500,
        (
            Axis("T01", 0, 1.5, 0.08, "m"),
            Axis("T02", 0, 1.5, 0.08, "m"),
            Axis("R01", -180, 180, 10),
            Axis("P01", -90, 90, 6),
            Axis("P05", -45, 45, 6),
        ),
    ),
    "DHD": WorkUnit(
        2900,
        (
            Axis("T01", 0, 1.2, 0.05, "m"),
            Axis("T02", 0, 0.8, 0.05, "m", force_sensor=True),
            Axis("P01", -30, 30, 3),
            Axis("R01", -90, 90, 5),
            Axis("Y01", -30, 30, 3),
            Axis("G01", 0, 0.2, 0.02, "m", force_sensor=True),
        ),
    ),
    "AHU": WorkUnit(
        2000,
        (
            Axis("T01", 0, 1.0, 0.05, "m", force_sensor=True),
            Axis("Y01", -90, 90, 5),
            Axis("P01", -15, 15, 3),
            Axis("R01", -15, 15, 3),
            Axis("G01", 0, 0.15, 0.02, "m", force_sensor=True),
        ),
    ),
}


class Frame(Struct, frozen=True, forbid_unknown_fields=True):
    """A Denavit-Hartenberg row: turn by the joint plus `theta`, shift by `d` and `a`, twist."""

    a: Annotated[float, unit("m", -20, 20)] = 0.0
    alpha: Degrees = 0.0
    d: Annotated[float, unit("m", -20, 20)] = 0.0
    theta: Degrees = 0.0


# 8.85 m in all. The base's z axis points down, so a positive yaw is clockwise from above.
FRAMES: dict[BoomJoint, Frame] = {
    "Z1": Frame(a=2.4),
    "Z2": Frame(a=2.2),
    "Z3": Frame(a=2.0),
    "Z4": Frame(a=1.75, alpha=-90),
    "Z5": Frame(alpha=90, theta=90),
    "Z6": Frame(d=0.5),
}


MAX_WALL_PIECES = 32
_Corner = tuple[Annotated[float, unit("m", -1e6, 1e6)], Annotated[float, unit("m", -1e6, 1e6)]]


class EdithOptions(Options):
    frames: dict[BoomJoint, Frame] = {}  # noqa: RUF012 (msgspec copies an empty default)
    """Rows that replace those of `FRAMES`."""
    base: tuple[Metres, Metres, Metres] = (0.0, 0.0, 0.0)
    """North, east and down of Z1, where the unbuilt Z0 would have carried it."""
    base_heading: Degrees = 0.0
    speeds: dict[BoomJoint, Annotated[float, unit("deg/s", 0.5, 20)]] = {}  # noqa: RUF012
    link_width: Annotated[float, unit("m", 0.06, 2)] = 0.1
    """The default is less than any such boom could have, so it refuses only a sure collision."""
    walls: tuple[Annotated[tuple[_Corner, ...], Meta(min_length=2)], ...] = ()
    """Each is upright, and runs through corners of north and east."""

    def __post_init__(self) -> None:
        if sum(len(wall) - 1 for wall in self.walls) > MAX_WALL_PIECES:
            raise ValueError(f"walls: at most {MAX_WALL_PIECES} straight pieces in all")
        for name, frame in self.frames.items():
            if name in YAWS[:3] and (frame.alpha or frame.a < 0.1):
                raise ValueError(f"frames.{name}: a yaw link needs alpha = 0 and a of 0.1 or more")


class Machine:
    """The boom with one work unit."""

    def __init__(self, options: EdithOptions, unit: UnitName) -> None:
        self.unit = unit
        speeds = {str(name): speed for name, speed in options.speeds.items()}
        boom = tuple(axis._replace(speed=speeds.get(axis.name, axis.speed)) for axis in BOOM)
        self.axes = boom + WORK_UNITS[unit].axes
        self.names = [axis.name for axis in self.axes]
        self.speeds = [axis.speed for axis in self.axes]
        self.tolerances = [axis.tolerance for axis in self.axes]

    def index(self, joint: str) -> int:
        if joint not in self.names:
            owners = [n for n, u in WORK_UNITS.items() if joint in (a.name for a in u.axes)]
            raise Refused(
                f"{joint} belongs to {' or '.join(owners)}, but the work unit is {self.unit}"
            )
        return self.names.index(joint)

    def with_values(self, start: Configuration, values: dict[str, float]) -> Configuration:
        changed = list(start)
        for joint, value in values.items():
            changed[self.index(joint)] = value
        return tuple(changed)

    def share_of_full_speed(self, rates: Sequence[float]) -> float:
        """The largest share of its full speed that any joint uses."""
        return max(abs(rate) / speed for rate, speed in zip(rates, self.speeds, strict=True))

    def seconds_apart(self, one: Configuration, other: Configuration) -> float:
        """The measure of distance between configurations: the travel time at full speed."""
        return max(abs(a - b) / speed for a, b, speed in zip(one, other, self.speeds, strict=True))

    def require_in_range(self, wanted: Configuration, start: Configuration | None = None) -> None:
        """A joint that starts outside its range may stay there or come back."""
        for index, (axis, value) in enumerate(zip(self.axes, wanted, strict=True)):
            # The way back from such a place would be so long that planning it delays a stop.
            if start is not None and not axis.is_possible(start[index]):
                raise Refused(
                    f"{axis.name} is reported at {start[index]:.6g} {axis.unit}, where it cannot "
                    "be; check the low level and the joint's resolver"
                )
            if not axis.low - 1e-6 <= value <= axis.high + 1e-6:
                nearest = min(max(value, axis.low), axis.high)
                if start is None or (value - start[index]) * (value - nearest) > 1e-12:
                    raise Refused(
                        f"{axis.name} would reach {value:.6g} {axis.unit}, outside its range of "
                        f"{axis.low:g} to {axis.high:g}"
                    )
