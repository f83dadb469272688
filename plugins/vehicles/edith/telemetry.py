"""What the high level publishes, beside the common `pose` and `linkage`."""

from typing import Annotated

from gateway.sdk import Degrees, Metres, Telemetry, unit

from .kinematics import Elbow
from .machine import UnitName, Yaw


class Joints(Telemetry):
    """The resolvers' readings. A joint of a work unit that is not docked is null."""

    Z1: Degrees
    Z2: Degrees
    Z3: Degrees
    Z4: Degrees
    Z5: Degrees
    Z6: Degrees
    T01: Metres | None = None
    T02: Metres | None = None
    R01: Degrees | None = None
    P01: Degrees | None = None
    P05: Degrees | None = None
    Y01: Degrees | None = None
    G01: Metres | None = None


class Servos(Telemetry):
    """The state of the low level."""

    mode: str
    brakes: bool
    fault: str | None
    work_unit: UnitName
    not_ready: list[str]
    warning: list[str]
    range_switch: list[str]
    outputs_on: list[int]
    forces: Annotated[dict[str, float], unit("of the drive's peak")]
    sample_ms: int


class Sensors(Telemetry):
    """For display; nothing acts on them."""

    ranges: list[Metres]
    tilts: list[Degrees]
    accelerations: list[Annotated[float, unit("m/s²")]]


class Control(Telemetry):
    """The state of the high level."""

    activity: str | None
    frozen: Yaw
    elbow: Elbow
    override: Annotated[float, unit("%")]
    acceleration: Annotated[float, unit("%")]
    trail: Metres
    """How far `backtrack` can go."""


class Program(Telemetry):
    """The program in memory."""

    name: str | None
    steps: int
    cursor: int
    """How many steps lie behind the boom."""
    shiftable: bool
    offset: tuple[Metres, Metres]
    correction: tuple[Metres, Metres]
    """What jogs have added to the offset, as of the last step or halt."""
