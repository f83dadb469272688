"""The service's table in the configuration."""

import math
import re
from typing import Annotated

from gateway.sdk import Options, unit

_NAMESPACE = re.compile(r"/|(/[A-Za-z_][A-Za-z0-9_]*)+")
_FRAME = re.compile(r"[^/\s]\S*")
MAX_NAME = 128


class RosOptions(Options):
    vehicle: str
    namespace: str | None = None
    """By default, the vehicle's name."""
    domain: Annotated[int, unit("", 0, 232, "by default, ROS_DOMAIN_ID")] | None = None
    stamped: bool = False
    """`cmd_vel` is a `TwistStamped`, and not a `Twist`."""
    max_delay: Annotated[float, unit("s", 0.02, 10, "a later command is dropped")] = 0.5
    full_speed: Annotated[float, unit("m/s", 0.001, about="at a `drive` of 1")] | None = None
    full_turn_rate: Annotated[float, unit("rad/s", 0.001, about="at a `turn` of 1")] | None = None
    odom_frame: str = "odom"
    base_frame: str = "base_link"
    publish_tf: bool = True

    def __post_init__(self) -> None:
        if not _NAMESPACE.fullmatch(self.prefix or "/") or len(self.prefix) > MAX_NAME:
            raise ValueError(
                f"namespace: ROS does not allow '{self.prefix}'; write one such as /rover, of "
                "letters, digits and '_', with no digit first"
            )
        for key, frame in ("odom_frame", self.odom_frame), ("base_frame", self.base_frame):
            if not _FRAME.fullmatch(frame):
                raise ValueError(f"{key}: write a name such as base_link, with no '/' first")
        if self.odom_frame == self.base_frame:
            raise ValueError("base_frame: it must differ from odom_frame")
        if (self.full_speed is None) != (self.full_turn_rate is None):
            raise ValueError("give both full_speed and full_turn_rate, or neither")
        if math.inf in (self.full_speed, self.full_turn_rate):
            raise ValueError("full_speed and full_turn_rate must be finite")

    @property
    def prefix(self) -> str:
        """What goes before `/cmd_vel`. It is empty for the root namespace."""
        given = self.vehicle.replace("-", "_") if self.namespace is None else self.namespace
        return f"/{given.strip('/')}".rstrip("/")

    @property
    def command(self) -> str:
        """The setpoint that `cmd_vel` becomes."""
        return "velocity" if self.full_speed is None else "drive"
