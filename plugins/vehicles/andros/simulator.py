"""A simulated Andros. The document gives no dynamics, so every figure here is our own."""

import math
from typing import Annotated

from gateway.sdk import Degrees, Metres, MetresPerSecond, Options, Simulator, Telemetry, unit

from . import protocol

STEP_S = 0.1
SIGNAL_LOST_S = 0.5
TOP_SPEED_M_S = {"low": 0.5, "medium": 1.0, "high": 1.5}
TURN_RATE_DEG_S = 45.0
JOINT_RATE_DEG_S = 20.0
JOINT_TRAVEL_DEG = 90.0
ARM_JOINTS = ("shoulder", "torso", "elbow", "wrist", "extend", "roll", "gripper")
SWITCHED_JOINTS = ("front", "rear", "pan", "tilt", "mast")


class SimulatorOptions(Options):
    code: Annotated[int, unit("", 0, 255, "obey only packets with this code")] | None = None
    failsafe: bool = True
    """Stop when packets cease. The document does not say that a real one does."""


class Truth(Telemetry):
    """The true state, which a real Andros does not report."""

    north: Metres
    east: Metres
    heading: Degrees
    speed: MetresPerSecond
    joints: dict[str, Degrees]
    light: int
    tool: bool


class AndrosSimulator(Simulator):
    options: SimulatorOptions
    framing = protocol.PacketFraming()
    telemetry = (Truth,)

    def start(self) -> None:
        self.north = self.east = self.heading = 0.0
        self.joints = dict.fromkeys(ARM_JOINTS + SWITCHED_JOINTS, 0.0)
        self._packet, self._frame = protocol.Packet(), b""
        self._heard_at = self._moved_at = self.now
        self.every(STEP_S, self._step)

    def on_frame(self, frame: bytes) -> None:
        if frame != self._frame:
            packet = protocol.decode(frame)
            if self.options.code not in (None, packet.code):
                return
            self._move()
            self._packet, self._frame = packet, frame
        self._heard_at = self.now

    @property
    def moving(self) -> bool:
        powered = map(self._closed, ("tool", *protocol.AXES["reel"]))
        return any((*self._track_rates(), *self._joint_rates().values(), *powered))

    def _closed(self, switch: str) -> bool:
        return self._packet.switches >= {"safety", switch}

    def _track_rates(self) -> tuple[float, float]:
        if not self._closed("brake_release"):
            return 0.0, 0.0
        gear = next((name for name in ("low", "high") if self._closed(f"speed_{name}")), "medium")
        return (
            protocol.from_stick(self._packet.drive) * TOP_SPEED_M_S[gear],
            protocol.from_stick(self._packet.pivot) * TURN_RATE_DEG_S,
        )

    def _joint_rates(self) -> dict[str, float]:
        if not self._closed("safety"):
            return {}
        arm = self._packet.arm_speed / 255
        return {
            joint: self._packet.direction(joint)
            * JOINT_RATE_DEG_S
            * (arm if joint in ARM_JOINTS else 1.0)
            for joint in self.joints
        }

    def _move(self) -> None:
        elapsed, self._moved_at = self.now - self._moved_at, self.now
        speed, turn_rate = self._track_rates()
        self.heading = (self.heading + turn_rate * elapsed) % 360
        self.north += speed * elapsed * math.cos(math.radians(self.heading))
        self.east += speed * elapsed * math.sin(math.radians(self.heading))
        for joint, rate in self._joint_rates().items():
            angle = self.joints[joint] + rate * elapsed
            self.joints[joint] = min(max(angle, -JOINT_TRAVEL_DEG), JOINT_TRAVEL_DEG)

    def _step(self) -> None:
        self._move()
        if self.options.failsafe and self.now - self._heard_at > SIGNAL_LOST_S:
            self._packet, self._frame = protocol.Packet(), b""
        speed = abs(self._track_rates()[0])
        light, tool = self._packet.light, self._closed("tool")
        self.publish(Truth(self.north, self.east, self.heading, speed, self.joints, light, tool))
