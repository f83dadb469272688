"""What passes between the link and the driver: msgpack maps that name their own `type`.

They keep ROS's axes, units and faults, so a recording shows what the robot really said.
"""

import msgspec


class Message(msgspec.Struct, tag=str.lower, kw_only=True):
    pass


class Twist(Message, kw_only=True):
    """To the robot: m/s forward and to the left, and rad/s anticlockwise."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0


class Reading(Message, kw_only=True):
    stamp: float
    """The header's, in seconds. 0 if the robot leaves it out."""
    sent: float
    """When it was published, by the wall clock of the computer that did."""


class Odom(Reading, kw_only=True):
    position: tuple[float, float, float]
    orientation: tuple[float, float, float, float]
    """A quaternion: x, y, z and w."""
    twist: tuple[float, float, float]
    """As x, y and yaw of a `Twist`."""


class Fix(Reading, kw_only=True):
    status: int
    """Below 0, there is no fix."""
    latitude: float
    longitude: float


class Battery(Reading, kw_only=True):
    """NaN is not measured."""

    voltage: float
    current: float
    """Negative while it discharges."""
    percentage: float
    """From 0 to 1, despite its name."""


class Scan(Reading, kw_only=True):
    angle_min: float
    angle_increment: float
    scan_time: float
    range_min: float
    range_max: float
    ranges: bytes
    """Little-endian 32-bit floats."""


class Graph(Message, kw_only=True):
    """Who else is on the robot's `cmd_vel`. The lists hold the names of nodes."""

    topic: str
    subscribers: int = 0
    """Those that are matched, and may be the robot."""
    other_type: tuple[str, ...] = ()
    """They subscribe, but to another type of message, and so get nothing."""
    unmatched: tuple[str, ...] = ()
    """They subscribe to the right type, and yet DDS connects none of them."""
    publishers: tuple[str, ...] = ()
    """All but this gateway's own."""
    loops: bool = False
    """The `ros2` service is here too. Its echo of our own pose could pass for the robot."""


_decoder = msgspec.msgpack.Decoder(Twist | Odom | Fix | Battery | Scan | Graph)


def encode(message: Message) -> bytes:
    return msgspec.msgpack.encode(message)


def decode(data: bytes) -> Message:
    """Raises `ValueError`."""
    try:
        message: Message = _decoder.decode(data)
    except (msgspec.DecodeError, RecursionError) as error:
        raise ValueError(f"not a message of the ros2 link: {error}") from None
    return message


def require_within(limit: float, **figures: float) -> None:
    for name, value in figures.items():
        if not abs(value) <= limit:  # NaN fails it too.
            raise ValueError(f"{name} is {value:g}")
