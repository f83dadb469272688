"""What vehicles have in common, so that one planner drives them all.

Axes are north, east and down; angles run clockwise seen from above.
"""

from typing import Annotated, Literal, NamedTuple

from msgspec import Meta

from gateway.sdk.declare import (
    Args,
    Degrees,
    DegreesPerSecond,
    Effort,
    Latitude,
    Longitude,
    Metres,
    MetresPerSecond,
    Telemetry,
    Volts,
    unit,
)

TRAVEL_COMMANDS = frozenset({"drive", "velocity", "goto"})
"""They move the whole vehicle, so each overrides the others, and `pose` shows their effect."""

Switch = Annotated[
    float,
    unit("", -1, 1, "a switch: only the sign counts"),
    Meta(extra_json_schema={"switch": True}),
]


class Drive(Args):
    """Effort, for vehicles that do not hold a speed. A positive turn is to the right."""

    forward: Effort = 0.0
    turn: Effort = 0.0


class Velocity(Args):
    """Speeds along the vehicle's own axes."""

    forward: MetresPerSecond = 0.0
    right: MetresPerSecond = 0.0
    yaw_rate: DegreesPerSecond = 0.0


class Drive3D(Drive):
    """Effort, for a vehicle that can also move sideways and dive."""

    right: Effort = 0.0
    down: Effort = 0.0


class Velocity3D(Velocity):
    """Speeds along the vehicle's own axes, for one that can dive."""

    down: MetresPerSecond = 0.0


FURTHER_AXES = {Drive: ("right", "down"), Velocity: ("down",)}
"""Any client may send these. A driver gets them only if its own arguments have them."""


class Goto(Args):
    """A place, as north and east or as lat and lon."""

    north: Metres | None = None
    east: Metres | None = None
    lat: Latitude | None = None
    lon: Longitude | None = None
    depth: Annotated[float, unit("m", 0)] | None = None
    speed: Annotated[float, unit("m/s", 0.01)] | None = None

    def __post_init__(self) -> None:
        given = tuple(value is not None for value in (self.north, self.east, self.lat, self.lon))
        if given not in ((True, True, False, False), (False, False, True, True)):
            raise ValueError("give either north and east, or lat and lon")


class Pose(Telemetry):
    """Where the vehicle is. What is unknown is null."""

    north: Metres | None = None
    east: Metres | None = None
    down: Metres | None = None
    heading: Degrees | None = None
    speed: MetresPerSecond | None = None
    lat: Latitude | None = None
    lon: Longitude | None = None


class Battery(Telemetry):
    """The main battery. What the vehicle does not measure is null."""

    voltage: Volts | None = None
    current: Annotated[float, unit("A")] | None = None
    remaining: Annotated[float, unit("%")] | None = None


class Ranges(Telemetry, omit_defaults=True):
    """What a lidar or sonar sees, beam by beam. A direction with no beam is unseen."""

    bearings: Annotated[list[float], unit("deg", about="from the vehicle's nose, clockwise")]
    distances: Annotated[list[float | None], unit("m", about="null for no return")]
    widths: Annotated[tuple[float, ...], unit("deg", about="by default, the beams' spacing")] = ()
    reaches: Annotated[tuple[float, ...], unit("m", about="how far each can see")] = ()


class Linkage(Telemetry):
    """A jointed arm or boom, for front ends to draw: north, east and down from base to tip."""

    points: list[tuple[Metres, Metres, Metres]]


class Foot(Telemetry):
    """One foot, in the frame of `pose`."""

    name: str
    north: Metres
    east: Metres
    down: Metres
    supporting: bool


class Legs(Telemetry):
    """The feet of a walking machine. Those that are supporting span its support polygon."""

    feet: list[Foot]


class Picture(Telemetry):
    """What a camera or an imaging sonar saw. It replaces an earlier one of the same name."""

    name: str
    png: bytes
    """Pixels that have not arrived are transparent."""
    width: Annotated[int, unit("px")]
    height: Annotated[int, unit("px")]
    complete: Annotated[float, unit("", 0, 1, "the share that has arrived")] = 1.0
    corners: list[tuple[Metres, Metres]] | None = None
    """North and east of its top left, top right, bottom right and bottom left on the ground."""


class Shape(Telemetry):
    """A point, a line or a polygon, as north and east in the frame of `pose`."""

    kind: Literal["point", "line", "polygon"]
    points: list[tuple[Metres, Metres]]
    label: str = ""


class Shapes(Telemetry):
    """All that a plugin wants on a plot, in named layers. Each report replaces the last."""

    layers: dict[str, list[Shape]]


class Waypoint(NamedTuple):
    """A corner of a planned path, in the frame of the vehicle's `pose`."""

    north: float
    east: float
    down: float | None = None
