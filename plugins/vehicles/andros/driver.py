"""The `andros` vehicle: the gateway plays the switchbox."""

from typing import Annotated

from msgspec.structs import asdict

from gateway.sdk import (
    Args,
    Drive,
    Driver,
    Handling,
    Lazy,
    Options,
    Waypoint,
    action,
    setpoint,
    unit,
)

from . import protocol
from .commands import Arm, Articulators, Camera, Fibre, Graphics, Light, SpeedRange, Tool, Video

Ratio = Annotated[float, unit("times the low range", 1, 100)]


class AndrosOptions(Options):
    code: Annotated[int, unit("", 0, 255, "the vehicle's dip-switch code")] = 0xFF
    invert_drive: bool = False
    invert_pivot: bool = False
    # The document gives no speeds, so these two are our own.
    medium_ratio: Ratio = 2.0
    high_ratio: Ratio = 3.0


class Andros(Driver):
    """Remotec Andros tracked robot, commanded as its switchbox would."""

    options: AndrosOptions
    baud = protocol.BAUD
    frame_period = protocol.PERIOD_S
    one_way = True
    stop_repeat_period = protocol.PERIOD_S  # Every packet at rest is a stop.
    simulator = Lazy(__package__, "simulator:AndrosSimulator")

    def start(self) -> None:
        self._speed_range = "low"
        self._light = 0
        self._video: set[str] = set()
        self._graphics: set[str] = set()
        self.stop()

    def stop(self) -> None:
        """The next packet, which is the earliest that the line can carry, is the safe one."""
        self._sticks = protocol.CENTRE, protocol.CENTRE
        self._directions: dict[str, float] = {}
        self._arm_speed = 0
        self._tool = False

    def next_frame(self) -> bytes:
        closed = {protocol.AXES[axis][way < 0] for axis, way in self._directions.items() if way}
        if self._tool:
            closed.add("tool")
        if self._sticks != (protocol.CENTRE, protocol.CENTRE):
            closed.add("brake_release")
        if closed:
            closed.add("safety")
            # This bit lies in byte 0, which must be zero at rest.
            if self._speed_range == "high":
                closed.add("speed_high")
        if self._speed_range == "low":
            closed.add("speed_low")
        pivot, drive = self._sticks
        switches = frozenset(closed | self._video | self._graphics)
        return protocol.encode(
            protocol.Packet(switches, pivot, drive, self._arm_speed, self._light, self.options.code)
        )

    def path(self, name: str, args: Args) -> list[Waypoint]:
        return []  # Only `drive` moves the base.

    def present_handling(self) -> Handling:
        ratios = {"medium": self.options.medium_ratio, "high": self.options.high_ratio}
        return Handling(gain=ratios.get(self._speed_range, 1.0))

    @setpoint
    def drive(self, wanted: Drive) -> None:
        """Drive the tracks."""
        self._sticks = (
            protocol.to_stick(-wanted.turn if self.options.invert_pivot else wanted.turn),
            protocol.to_stick(-wanted.forward if self.options.invert_drive else wanted.forward),
        )

    @setpoint
    def arm(self, wanted: Arm) -> None:
        """Move the arm's joints."""
        speeds = {joint: round(effort * 255) for joint, effort in asdict(wanted).items()}
        self._directions |= speeds
        self._arm_speed = min((abs(speed) for speed in speeds.values() if speed), default=0)

    @setpoint
    def articulators(self, wanted: Articulators) -> None:
        """Raise or lower the front and rear tracks."""
        self._directions |= asdict(wanted)

    @setpoint
    def camera(self, wanted: Camera) -> None:
        """Aim and adjust the camera."""
        self._directions |= asdict(wanted)

    @setpoint
    def fibre(self, wanted: Fibre) -> None:
        """Turn the fibre reel."""
        self._directions |= asdict(wanted)

    @action(moves=False)
    def speed_range(self, wanted: SpeedRange) -> None:
        """Choose the speed range of the tracks."""
        before, self._speed_range = self.present_handling().gain, wanted.range
        # The live `drive` was granted for the old range, so it keeps its speed.
        share = min(1.0, before / self.present_handling().gain)
        pivot, drive = (
            protocol.to_stick(protocol.from_stick(each) * share) for each in self._sticks
        )
        self._sticks = pivot, drive

    @action(moves=False)
    def light(self, wanted: Light) -> None:
        """Set the light."""
        self._light = round(wanted.level * 255)

    @action(moves=False)
    def video(self, wanted: Video) -> None:
        """Choose the cameras. Main camera 1 and no inset have no switch of their own."""
        self._video = {f"main_{wanted.main}", f"inset_{wanted.inset}"} & protocol.SWITCHES.keys()

    @action(moves=False)
    def graphics(self, wanted: Graphics) -> None:
        """Set the graphics switch."""
        self._graphics = {f"graphics_{wanted.position}"} & protocol.SWITCHES.keys()

    @action(hazardous=True, channel="tool")
    async def tool(self, wanted: Tool) -> None:
        """Power the tool for a time."""
        self._tool = True
        try:
            await self.sleep(wanted.seconds)
        finally:
            self._tool = False
