"""The vehicle's `options`. The link reads the topics, and the driver all of it."""

from typing import Annotated

from gateway import sdk

Offset = Annotated[float, sdk.unit("m", -20, 20)]


class Topics(sdk.Options, kw_only=True):
    """A name starts at the link's namespace, unless it begins with `/`. With "" it is not read."""

    cmd_vel: str = "cmd_vel"
    stamped: bool = False
    """Send `TwistStamped`, and not `Twist`."""
    odom: str = "odom"
    fix: str = "fix"
    battery: str = "battery_state"
    scan: str = "scan"


class RobotOptions(Topics, kw_only=True):
    top_speed: Annotated[float, sdk.unit("m/s", 0.01, 50, "at full drive, and the most")] = 1.0
    turn_rate: Annotated[float, sdk.unit("deg/s", 1, 720, "at full turn, and the most")] = 90.0
    sideways: bool = False
    turn_radius: Annotated[float, sdk.unit("m", 0, 1000, "0 turns on the spot")] = 0.0
    lag: Annotated[float, sdk.unit("s", 0, 10, "until it answers a command")] = 0.2
    keeps_setpoint: Annotated[float, sdk.unit("s", 0, 600, "its own cmd_vel timeout")] | None = None
    silence_timeout: Annotated[float, sdk.unit("s", 0.1, 60)] = 1.0
    rest_speed: Annotated[float, sdk.unit("m/s", 0.001, 0.2, "odometry's noise at rest")] = 0.02
    rest_turn_rate: Annotated[float, sdk.unit("deg/s", 0.1, 10)] = 2.0
    sim_time: bool = False
    """Its stamps come from a simulator's clock, which may run at any pace."""
    scan_forward: Offset = 0.0
    scan_right: Offset = 0.0
    scan_bearing: Annotated[float, sdk.unit("deg", -360, 360, "of its zero, clockwise")] = 0.0
    scan_upside_down: bool = False
