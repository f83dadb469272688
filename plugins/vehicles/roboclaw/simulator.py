"""RoboClaws on one line, with the commands that the driver uses."""

import struct
from dataclasses import dataclass

from gateway import sdk

from . import protocol as wire

VOLTS = 12.4


class Requests(sdk.Framing):
    gap = 0.01  # The manual's: a pause within a packet discards it.

    def cut(self, data: bytes, start: int) -> tuple[int, bytes | sdk.Skipped] | None:
        if len(data) - start < 2:
            return None
        command = data[start + 1]
        if command in (wire.READ_BATTERY, wire.READ_COUNTS):
            return start + 2, data[start : start + 2]
        if command not in wire.WRITES:
            return start + 1, sdk.Skipped.NOISE
        end = start + 4 + struct.calcsize(wire.WRITES[command])
        if len(data) < end:
            return None
        sound = data[end - 2 : end] == wire.crc(data[start : end - 2])
        return end, data[start : end - 2] if sound else sdk.Skipped.DAMAGED


@dataclass
class Controller:
    wheels: sdk.Wheels
    timeout: float = 0.0
    """None is set when it leaves the factory."""
    addressed_at: float = 0.0


class SimulatorOptions(sdk.Options):
    counts: int = 0
    """Where its counters start."""


class RoboClawSimulator(sdk.DifferentialSimulator):
    options: SimulatorOptions
    framing = Requests()

    def start(self) -> None:
        given = getattr(self.driver_options, "address", 0x80)
        addresses = [given] if isinstance(given, int) else given
        self.axles += [sdk.Wheels() for _ in addresses[1:]]
        self.controllers = dict(zip(addresses, map(Controller, self.axles), strict=True))
        for axle in self.axles:
            axle.counts = [self.options.counts] * 2
        self.every(0.05, self._time_out)

    def on_frame(self, frame: bytes) -> None:
        command, controller = frame[1], self.controllers.get(frame[0])
        if controller is None:
            return
        controller.addressed_at = self.now
        if command in wire.WRITES:
            self._obey(controller, command, struct.unpack(wire.WRITES[command], frame[2:]))
            self.write(wire.ACK)
            return
        if command == wire.READ_COUNTS:
            data = b"".join((round(each) % 2**32).to_bytes(4) for each in controller.wheels.counts)
        else:
            data = round(VOLTS * 10).to_bytes(2)
        self.write(data + wire.crc(frame + data))

    def _obey(self, controller: Controller, command: int, values: tuple[int, ...]) -> None:
        if command == wire.SET_TIMEOUT:
            controller.timeout = values[0] / 10
        else:
            scale = self.full_speed / wire.FULL_DUTY if command == wire.DUTIES else 1.0
            controller.wheels.wanted = [value * scale for value in values]

    def _time_out(self) -> None:
        for controller in self.controllers.values():
            if 0 < controller.timeout < self.now - controller.addressed_at:
                controller.wheels.wanted = [0.0, 0.0]
