"""A left and a right axis. Any frame may feed a watchdog, so they are never polled."""

import math
import struct
from dataclasses import dataclass
from typing import Annotated, Literal

from gateway import sdk

from . import protocol as wire


class ODriveOptions(sdk.WheelOptions):
    left_node: Annotated[int, sdk.unit("", 0, 62)] = 0
    right_node: Annotated[int, sdk.unit("", 0, 62)] = 1
    firmware: Literal["0.5", "0.6"] = "0.6"
    watchdog_timeout: Annotated[float, sdk.unit("s", 0.2, 60)] | None = None
    brake_for: Annotated[float, sdk.unit("s", 0, 8)] = 0.75


@dataclass
class Axis:
    side: str
    state: int = 0
    heard_at: float = -math.inf
    speed: float = 0.0
    fault: str | None = None
    unfed: bool = False  # Its watchdog has run out, as it does whenever the vehicle is parked.


class ODrive(sdk.DifferentialDrive):
    options: ODriveOptions
    link_scheme, framing, baud = "can", sdk.Messages(), 500_000  # The rate paces only `sim://`.
    counter_bits, unmeasured_speed = None, 1.0  # A count is one turn of the motor.
    frame_period, silence_timeout, confirms_halt = 0.02, 0.5, True
    simulator = sdk.Lazy(__package__, "simulator:ODriveSimulator")

    def start(self) -> None:
        self._axes = {self.options.left_node: Axis("left"), self.options.right_node: Axis("right")}
        if len(self._axes) < 2:
            raise sdk.ConfigError("options.right_node: must differ from left_node")
        self.keeps_setpoint = self.options.watchdog_timeout
        self._speeds, self._asked_at, self._running = (0.0, 0.0), -math.inf, False

    def why_not_drive(self) -> str | None:
        return next((axis.fault for axis in self._axes.values() if axis.fault), None)

    def turn_wheels(self, left: float, right: float) -> None:
        self._speeds = left, right

    def next_frame(self) -> bytes:
        """It feeds the watchdogs, so it is empty without a lease."""
        if not self.leased:
            return b""
        if self._running:
            pairs = zip(self._axes, self._speeds, strict=True)
            return sdk.Batch(wire.frame(node, wire.SET_SPEED, speed or 0) for node, speed in pairs)
        # An idle axis keeps its last speed; and if one turned first, the vehicle would swing round.
        frames = [self._both(wire.SET_SPEED, 0)]
        if any(self._speeds):  # With every frame, since nothing shows that it has arrived.
            frames.append(self._both(wire.SET_MODE, wire.VELOCITY_CONTROL, wire.PASSTHROUGH))
        if any(self._speeds) and self.now - self._asked_at > 0.25:
            self._asked_at = self.now
            if any(axis.unfed for axis in self._axes.values()):
                frames.append(self._both(wire.CLEAR_ERRORS))  # Any other error refuses motion.
            frames.append(self._both(wire.SET_STATE, wire.CLOSED_LOOP))
        return sdk.Batch(frames)

    def halt_wheels(self) -> None:
        self._speeds, self._asked_at, self._running = (0.0, 0.0), -math.inf, False
        self._rolled = sum(abs(axis.speed) for axis in self._axes.values())
        self.write(self._both(wire.SET_SPEED, 0))

    def insist_on_stop(self, stop: sdk.StopOrder) -> None:
        before = self._rolled  # How fast, at the last copy.
        self.stop()
        heard = any(self.now - axis.heard_at < 0.5 for axis in self._axes.values())
        slowing = self.full_speed / 20 < self._rolled < before or not heard  # An idle axis coasts.
        if self.now - stop.since >= self.options.brake_for and not slowing:
            self.write(self._both(wire.SET_STATE, wire.IDLE))

    def stop_evidence(self, stop: sdk.StopOrder) -> sdk.Evidence:
        wheels = super().stop_evidence(stop)
        if wheels.verdict == "stopped" and any(a.state != wire.IDLE for a in self._axes.values()):
            return sdk.Evidence("moving" if stop.hard else "unclear", "an axis is not idle")
        return wheels

    @sdk.action(moves=False, alters=True)
    async def clear_errors(self) -> None:
        """Clear both axes' errors. They stay idle until the next command to move."""
        self.write(self._both(wire.CLEAR_ERRORS))
        await self.until(lambda: not self.why_not_drive(), 1, "no error")

    def on_frame(self, frame: bytes) -> None:
        message = sdk.CanFrame.from_bytes(frame)
        node, command = divmod(message.id, 32)
        if (axis := self._axes.get(node)) is None or message.extended or message.remote:
            return
        if command == wire.HEARTBEAT:
            self._note_heartbeat(axis, *struct.unpack_from("<IB", message.data))
        elif command == wire.ESTIMATES:
            turns, axis.speed = struct.unpack("<ff", message.data)
            if self.now - axis.heard_at < 0.5:  # Else the link is lost, which stops both.
                self.note_wheel(axis.side == "right", turns, axis.speed)

    def _note_heartbeat(self, axis: Axis, error: int, state: int) -> None:
        axis.state, axis.heard_at = state, self.now
        axis.unfed = error == wire.WATCHDOG_EXPIRED[self.options.firmware]
        if self._running or not axis.unfed:
            code = f"{error:#x}{wire.HINTS.get(error, '')}"
            text = f"the {axis.side} axis has error {code}; mend it, then send clear_errors"
            axis.fault = text if error else None
            self.set_alarm(f"{axis.side}_axis", axis.fault)
        states = {a.state if a.heard_at > self._asked_at else 0 for a in self._axes.values()}
        if state == wire.IDLE and self.now - self._asked_at < 0.5:
            self._running = False  # It is the last stop's doing, and is told late.
        if (axis.fault and any(self._speeds)) or (self._running and state != wire.CLOSED_LOOP):
            self.trip(axis.fault or f"the {axis.side} axis has left closed-loop control")
        elif states == {wire.CLOSED_LOOP} and self._asked_at > -math.inf:
            self._running = True
        elif states == {wire.IDLE}:
            self.note_halted()

    def _both(self, command: int, *values: float) -> bytes:
        return sdk.Batch(wire.frame(node, command, *values) for node in self._axes)
