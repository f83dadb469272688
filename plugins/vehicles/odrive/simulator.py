"""Two axes behind a serial CAN adapter, with the commands that the driver uses."""

import math
import struct
from dataclasses import dataclass
from typing import Annotated, Any

from gateway import sdk

from . import protocol as wire

POSITION_CONTROL = 3


@dataclass
class Axis:
    node: int
    state: int = wire.IDLE
    error: int = 0
    mode: int = POSITION_CONTROL
    speed: float = 0.0
    """It is kept while the axis is idle."""
    fed_at: float = 0.0
    powered: bool = True


class SimulatorOptions(sdk.Options):
    watchdog: Annotated[float, sdk.unit("s", 0, 60, "0 turns it off")] | None = None
    """By default the driver's `watchdog_timeout`, or else 0.5."""


class ODriveSimulator(sdk.DifferentialSimulator):
    options: SimulatorOptions
    framing = sdk.Lines(end=b"\r")
    reached_by = "can://slcan/{}"
    counts_per_metre = 2.0

    def start(self) -> None:
        def setting(name: str, default: object) -> Any:
            given = getattr(self.driver_options, name, None)
            return default if given is None else given

        nodes = setting("left_node", 0), setting("right_node", 1)
        self.axes = [Axis(node, fed_at=self.now) for node in nodes]
        self._expired = wire.WATCHDOG_EXPIRED[setting("firmware", "0.6")]
        given = self.options.watchdog
        self._watchdog = (setting("watchdog_timeout", 0.5) if given is None else given) or math.inf
        self._on_bus = True
        self.every(0.05, self._report_estimates)
        self.every(0.1, self._beat)

    def on_frame(self, frame: bytes) -> None:
        if frame[:1] in (b"O", b"C", b"S"):  # For the adapter: open, close, set the bitrate.
            self._on_bus = frame == b"O"
            self.write(b"\r")
            return
        message = sdk.CanFrame.from_bytes(frame)
        node, command = divmod(message.id, 32)
        for axis in self.axes:
            if axis.node == node and axis.powered and self._on_bus and not message.extended:
                axis.fed_at = self.now  # By any frame, as in firmware 0.5.
                if command in wire.WRITES and not message.remote:
                    self._obey(axis, command, message.data.ljust(8, b"\0"))
        self._drive()

    def _obey(self, axis: Axis, command: int, data: bytes) -> None:
        values = struct.unpack_from(wire.WRITES[command], data)
        if command == wire.CLEAR_ERRORS:
            axis.error = 0
        elif command == wire.SET_MODE:
            axis.mode = values[0]
        elif command == wire.SET_STATE:
            axis.state = wire.CLOSED_LOOP if values[0] == wire.CLOSED_LOOP else wire.IDLE
        elif math.isfinite(values[0]):
            axis.speed = values[0]

    def _drive(self) -> None:
        for side, axis in enumerate(self.axes):
            if self.now - axis.fed_at > self._watchdog:
                axis.error |= self._expired
            if axis.error or not axis.powered:
                axis.state = wire.IDLE
            driven = (axis.state, axis.mode) == (wire.CLOSED_LOOP, wire.VELOCITY_CONTROL)
            self.wheels.wanted[side] = axis.speed if driven else 0.0

    def _report_estimates(self) -> None:
        self._drive()
        for axis, *values in zip(self.axes, self.wheels.counts, self.wheels.speeds, strict=True):
            self._send(axis, wire.ESTIMATES, struct.pack("<ff", *values))

    def _beat(self) -> None:
        self._drive()
        for axis in self.axes:
            self._send(axis, wire.HEARTBEAT, struct.pack("<IB3x", axis.error, axis.state))

    def _send(self, axis: Axis, command: int, data: bytes) -> None:
        if axis.powered and self._on_bus:
            self.write(sdk.CanFrame(axis.node << 5 | command, data).to_bytes())
