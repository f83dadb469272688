"""The plugin's options, and the arguments of its own commands."""

from typing import Annotated, Literal

from msgspec import Meta, field

from gateway.sdk import Args, Latitude, Longitude, Options, TextFile, unit

Id = Annotated[int, unit("", 1, 255)]
FLOAT32_LIMIT = 3.4e38


Pulse = Annotated[int, unit("us", 500, 2500)]
Speed = Annotated[float, unit("m/s", 0.05, 100)]


class Servo(Options):
    output: Annotated[int, unit("", 1, 32)]
    range: tuple[Pulse, Pulse] = (1100, 1900)
    """At a `level` of 0, and of 1."""


class MavlinkOptions(Options):
    system: Id | None = None
    """The vehicle's system id. The default is the first autopilot that is heard."""
    component: Id | None = None
    own_system: Id = 255  # ArduPilot takes sticks and heartbeats only from this, by default.
    own_component: Id = 190
    origin: tuple[Latitude, Longitude] | None = None
    """Where north and east are zero. The default is the first fix."""
    estop_disarms: bool = False
    keep_station: bool = False
    """Where a stop would hold a boat, which then drifts, have it loiter under power."""
    signing_key: TextFile | None = None
    servos: dict[str, Servo] = field(default_factory=dict)
    relays: dict[str, Annotated[int, unit("", 0, 15, "counted from 0")]] = field(
        default_factory=dict
    )
    centred_sticks: bool = False
    """Take a rover's trims as centred and its channels as not reversed, without reading them."""
    top_speed: Annotated[float, unit("m/s", 0.01, 100, "the speed at full `drive`")] | None = None
    turn_radius: Annotated[float, unit("m", 0, 1000, "at full lock; 0 pivots")] | None = None
    """The default is read from the vehicle."""
    position_rate: Annotated[float, unit("Hz", 1, 50)] = 10.0
    arrival_radius: Annotated[float, unit("m", 0.05, 1000)] = 2.0  # ArduRover's WP_RADIUS.
    stall_timeout: Annotated[float, unit("s", 5)] = 30.0
    ack_timeout: Annotated[float, unit("s", 0.05, 10)] = 0.5  # As MAVSDK.
    # MAVSDK's three would fail one command in 60 on a link that loses a fifth each way.
    retries: Annotated[int, unit("", 0, 50)] = 7
    messages: tuple[str, ...] = ()
    """Further messages to describe before they first arrive, so that interlocks can name them."""


class SetMode(Args, omit_defaults=True):
    mode: Annotated[str, Meta(max_length=32, description="such as manual, guided, hold or auto")]
    speed: Speed | None = None
    """For `auto` and `rtl`."""


class RunMission(Args):
    speed: Speed | None = None


class UploadMission(Args):
    text: Annotated[str, Meta(description="a .plan or .waypoints file")]


class DownloadMission(Args):
    kind: Literal["mission", "fence", "rally"] = "mission"


class RequestMessage(Args):
    name: Annotated[str, Meta(max_length=64)]


class SetServo(Args):
    name: Annotated[str, Meta(max_length=64)]
    level: Annotated[float, unit("of its range", 0, 1)]


class SetRelay(Args):
    name: Annotated[str, Meta(max_length=64)]
    on: bool


class GetParameter(Args):
    name: Annotated[str, Meta(pattern="^[A-Za-z0-9_]+$", max_length=16)]


class SetParameter(GetParameter):
    value: Annotated[float, unit("", -FLOAT32_LIMIT, FLOAT32_LIMIT)]
