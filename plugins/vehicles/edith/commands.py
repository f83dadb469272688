"""The arguments of the commands."""

import re
from typing import Annotated, Literal

from msgspec import Meta
from msgspec.structs import asdict

from gateway.sdk import Args, Degrees, Metres, unit

from .kinematics import Elbow
from .machine import JOINTS, Joint, UnitName, Yaw
from .protocol import OUTPUTS
from .routes import FLANGE_SPEED_M_S, JOINT_SPEED

JointSpeed = Annotated[float, unit("of full speed", 0.001, 1)]
FlangeSpeed = Annotated[float, unit("m/s", 0.001, 1)]
Blend = Annotated[float, unit("m", 0, 2, "how far before a via point the corner is cut")]
Coordinate = Annotated[float, unit("m", -1e6, 1e6)]
Turning = Annotated[float, unit("deg/s", -20, 20)]
Sliding = Annotated[float, unit("m/s", -1, 1)]
Percent = Annotated[float, unit("%", 1, 100)]
StepNumber = Annotated[int, unit("", 1)]
FileKind = Literal["program", "points", "csv"]
MAX_VIA_POINTS = 8
MAX_TOOL_M = 5
ToolName = Annotated[str, unit("", about="a defined tool point; the flange if left out")]
FrameName = Annotated[str, unit("", about="a defined frame; the world if left out")]
ToolOffset = Annotated[float, unit("m", -MAX_TOOL_M, MAX_TOOL_M)]


def require_name(name: str) -> None:
    if not re.fullmatch(r"[^\W_][\w-]{0,39}", name):
        raise ValueError(
            f"{name[:60]!r} is not a name: use up to 40 letters, digits, '-' and '_', "
            "with a letter or a digit first"
        )


def joint_values(args: Args) -> dict[str, float]:
    return {name: v for name, v in asdict(args).items() if name in JOINTS and v is not None}


class MoveJoints(Args):
    Z1: Degrees | None = None
    Z2: Degrees | None = None
    Z3: Degrees | None = None
    Z4: Degrees | None = None
    Z5: Degrees | None = None
    Z6: Degrees | None = None
    T01: Metres | None = None
    T02: Metres | None = None
    R01: Degrees | None = None
    P01: Degrees | None = None
    P05: Degrees | None = None
    Y01: Degrees | None = None
    G01: Metres | None = None
    speed: JointSpeed = JOINT_SPEED

    def __post_init__(self) -> None:
        if not joint_values(self):
            raise ValueError("give at least one joint, such as Z1")


class MoveTo(Args):
    """What is left out stays as it is."""

    north: Coordinate | None = None
    east: Coordinate | None = None
    heading: Degrees | None = None
    via: Annotated[
        tuple[Annotated[tuple[Coordinate, ...], Meta(min_length=2, max_length=3)], ...],
        Meta(max_length=MAX_VIA_POINTS, description="each is north, east and perhaps heading"),
    ] = ()
    blend: Blend = 0.0
    speed: FlangeSpeed = FLANGE_SPEED_M_S
    elbow: Elbow | None = None
    straight: Annotated[bool, unit("", about="false goes by joint, and may change the elbow")] = (
        True
    )
    tool: ToolName | None = None
    frame: FrameName | None = None

    def __post_init__(self) -> None:
        if self.via and not self.straight:
            raise ValueError("via points need straight lines")


class JogJoints(Args):
    Z1: Turning = 0.0
    Z2: Turning = 0.0
    Z3: Turning = 0.0
    Z4: Turning = 0.0
    Z5: Turning = 0.0
    Z6: Turning = 0.0
    T01: Sliding = 0.0
    T02: Sliding = 0.0
    R01: Turning = 0.0
    P01: Turning = 0.0
    P05: Turning = 0.0
    Y01: Turning = 0.0
    G01: Sliding = 0.0


class JogWorld(Args):
    north: Sliding = 0.0
    east: Sliding = 0.0
    turn: Turning = 0.0
    tool: ToolName | None = None
    frame: FrameName | None = None


class JogTool(Args):
    forward: Sliding = 0.0
    right: Sliding = 0.0
    turn: Turning = 0.0
    tool: ToolName | None = None


class Reconfigure(Args):
    joint: Yaw = "Z1"
    rate: Turning = 0.0


class Backtrack(Args):
    """With neither `distance` nor `moves`, the whole trail. With both, whichever ends first."""

    distance: (
        Annotated[float, unit("m", 0.001, about="of the flange, or of what moves more")] | None
    ) = None
    moves: Annotated[int, unit("", 1, about="stretches between two rests")] | None = None
    speed: FlangeSpeed = FLANGE_SPEED_M_S


class Freeze(Args):
    joint: Yaw


class Override(Args):
    speed: Percent | None = None
    acceleration: Annotated[float, unit("%", 10, 100)] | None = None


class Offset(Args):
    north: Annotated[float, unit("m", -20, 20)] = 0.0
    east: Annotated[float, unit("m", -20, 20)] = 0.0


class Dock(Args):
    unit: UnitName


class Output(Args):
    number: Annotated[int, unit("", 1, OUTPUTS)]
    on: bool


class SetLoop(Args):
    """What is left out stays as it is."""

    joint: Joint
    kp: Annotated[float, unit("1/s²", 0, 5000)] | None = None
    ki: Annotated[float, unit("1/s³", 0, 50_000)] | None = None
    kd: Annotated[float, unit("1/s", 0, 200)] | None = None
    feed_forward: Annotated[float, unit("", 0, 1)] | None = None
    following_error: Annotated[float, unit("deg or m", 0.0001, 2)] | None = None
    force_low: Annotated[float, unit("of the drive's peak", -1, -0.01)] | None = None
    force_high: Annotated[float, unit("of the drive's peak", 0.01, 1)] | None = None


class SampleTime(Args):
    milliseconds: Annotated[int, unit("ms", 5, 20)]


class Trace(Args):
    joints: tuple[Joint, ...] = ()
    samples: Annotated[int, unit("", 1, 1000, "the latest so many")] = 500


class Named(Args):
    name: str

    def __post_init__(self) -> None:
        require_name(self.name)


class NewFile(Named):
    replace: bool = False


class DefineTool(NewFile):
    forward: ToolOffset = 0.0
    right: ToolOffset = 0.0
    down: ToolOffset = 0.0


class DefineFrame(NewFile):
    """What is left out is taken from where the tool point is."""

    north: Coordinate | None = None
    east: Coordinate | None = None
    heading: Annotated[float, unit("deg", -360, 360, "of the frame's own north")] | None = None
    tool: ToolName | None = None


class Where(Args):
    tool: ToolName | None = None
    frame: FrameName | None = None


class File(Named):
    kind: FileKind = "program"


class Upload(Named):
    text: str
    kind: Literal["program", "points"] = "program"
    replace: bool = False


class Record(Args):
    name: Annotated[str, unit("", about="for the new point; numbered if left out")] | None = None
    straight: bool = True
    speed: Annotated[float, unit("m/s, or of full speed by joint", 0.001, 1)] | None = None

    def __post_init__(self) -> None:
        if self.name is not None:
            require_name(self.name)


class MoveToPoint(Named):
    straight: bool = True
    tool: ToolName | None = None
    frame: FrameName | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.straight and (self.tool or self.frame):
            raise ValueError("a move by joint to a point takes no tool and no frame")


class Insert(Args):
    text: Annotated[str, unit("", about="one step, as in a program")]


class Delete(Args):
    step: StepNumber


class Count(Args):
    count: Annotated[int, unit("steps", -1000, 1000, "backwards if negative")] = 1
