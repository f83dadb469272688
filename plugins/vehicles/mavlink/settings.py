"""The plugin's options, and the arguments of its own commands."""

from typing import Annotated

from msgspec import Meta

from gateway.sdk import Args, Latitude, Longitude, Options, unit

Id = Annotated[int, unit("", 1, 255)]
FLOAT32_LIMIT = 3.4e38


class MavlinkOptions(Options):
    system: Id | None = None
    """The vehicle's system id. The default is the first autopilot that is heard."""
    component: Id | None = None
    own_system: Id = 255  # ArduPilot takes sticks and heartbeats only from this, by default.
    own_component: Id = 190
    origin: tuple[Latitude, Longitude] | None = None
    """Where north and east are zero. The default is the first fix."""
    estop_disarms: bool = False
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


class SetMode(Args):
    mode: Annotated[str, Meta(max_length=32, description="such as manual, guided, hold or auto")]


class GetParameter(Args):
    name: Annotated[str, Meta(pattern="^[A-Za-z0-9_]+$", max_length=16)]


class SetParameter(GetParameter):
    value: Annotated[float, unit("", -FLOAT32_LIMIT, FLOAT32_LIMIT)]
