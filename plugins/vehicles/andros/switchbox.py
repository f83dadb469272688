"""The `andros_switchbox` vehicle: listens to a real switchbox."""

from dataclasses import replace
from typing import Annotated

from gateway.sdk import Driver, Options, Simulator, Telemetry, unit

from . import protocol

Raw = Annotated[int, unit("raw", 0, 255)]


class Switchbox(Telemetry):
    """One packet from the switchbox. The sticks rest near 128."""

    pivot: Raw
    drive: Raw
    arm_speed: Raw
    light: Raw
    code: Raw
    battery: Raw
    switches: list[str]


class OperatorOptions(Options):
    safety: bool = False
    drive: Raw = 0x7E
    pivot: Raw = 0x7F


class SwitchboxSimulator(Simulator):
    """The document's switchbox at rest, or with the safety switch and the sticks as given."""

    options: OperatorOptions

    def start(self) -> None:
        at_rest = protocol.Packet(frozenset({"inset_4", "speed_low"}), arm_speed=0x3E)
        held = {"safety", "brake_release"} if self.options.safety else set()
        self.packet = replace(
            at_rest,
            switches=at_rest.switches | held,
            drive=self.options.drive,
            pivot=self.options.pivot,
        )
        self.every(protocol.PERIOD_S, lambda: self.write(protocol.encode(self.packet)))


class AndrosSwitchbox(Driver):
    """An Andros switchbox, listened to."""

    baud = protocol.BAUD
    framing = protocol.PacketFraming()
    silence_timeout = 0.5
    telemetry = (Switchbox,)
    simulator = SwitchboxSimulator

    def on_frame(self, frame: bytes) -> None:
        packet = protocol.decode(frame)
        self.heard()
        self.publish(Switchbox(**{**vars(packet), "switches": sorted(packet.switches)}))
