"""One or more RoboClaws on a port, each with a left motor on M1 and a right one on M2."""

import math
import struct
from functools import partial
from typing import Annotated

from gateway import sdk

from . import protocol as wire

Address = Annotated[int, sdk.unit("", 0x80, 0x87)]
SET_TIMEOUT_EVERY_S = 1.0  # A controller that restarts forgets it.


class RoboClawOptions(sdk.WheelOptions):
    address: Address | list[Address] = 0x80
    closed_loop: bool = True
    timeout: Annotated[float, sdk.unit("s", 0.2, 25.5)] = 0.5
    reply_timeout: Annotated[float, sdk.unit("s", 0.02, 0.25)] = 0.05


class RoboClaw(sdk.DifferentialDrive):
    options: RoboClawOptions
    baud = 38400
    telemetry = (sdk.Battery,)
    confirms_halt = True
    simulator = sdk.Lazy(__package__, "simulator:RoboClawSimulator")

    @property
    def addresses(self) -> list[int]:
        given = self.options.address
        return [given] if isinstance(given, int) else given

    @property
    def axles(self) -> int:
        return len(self.addresses)

    def start(self) -> None:
        if not self.addresses or len(set(self.addresses)) < self.axles:
            raise sdk.ConfigError("options.address: give each controller once")
        if self.full_speed >= 2**31:
            raise sdk.ConfigError("options.counts_per_metre: at top_speed it is too many a second")
        self.reply_timeout = self.options.reply_timeout
        self.keeps_setpoint = round(self.options.timeout, 1)
        self._driven = set(range(self.axles))  # Until each acknowledges a stop.
        self.on_open()
        for axle in range(self.axles):
            self.poll(
                0.05, partial(self._read, axle, wire.READ_COUNTS), 10, partial(self._counts, axle)
            )
        self.poll(1.0, partial(self._read, 0, wire.READ_BATTERY), 4, self._battery)

    def on_open(self) -> None:
        self._guarded_at = dict.fromkeys(self.addresses, -math.inf)
        self._unhalted: set[int] = set()

    def valid_reply(self, request: bytes, reply: bytes) -> bool:
        if request[1] in wire.WRITES:
            return reply == wire.ACK
        return reply[-2:] == wire.crc(request + reply[:-2])

    def turn_wheels(self, left: float, right: float) -> None:
        if left or right:
            self._driven, self._unhalted = set(range(self.axles)), set()
        for address, at in self._guarded_at.items():
            if self.now - at > SET_TIMEOUT_EVERY_S:  # No motion follows unless this is answered.
                guard = wire.packet(address, wire.SET_TIMEOUT, round(self.options.timeout, 1) * 10)
                self.exchange(guard, 1, partial(self._guarded, address))
        closed_loop = self.options.closed_loop and (left or right)
        command, scale = (
            (wire.SPEEDS, 1.0) if closed_loop else (wire.DUTIES, wire.FULL_DUTY / self.full_speed)
        )
        for address in self.addresses:
            self.exchange(wire.packet(address, command, left * scale, right * scale), 1)

    def halt_wheels(self) -> None:
        # Not a speed of zero, which would run away on a failed encoder.
        self._unhalted = set(self._driven)
        for axle, address in enumerate(self.addresses):
            self.exchange(wire.packet(address, wire.DUTIES, 0, 0), 1, partial(self._halted, axle))

    def _read(self, axle: int, command: int) -> bytes:
        """Any packet feeds the timeout, so none is sent that could outlive a lost stop."""
        return b"" if axle in self._unhalted else bytes([self.addresses[axle], command])

    def _guarded(self, address: int, _: bytes) -> None:
        self._guarded_at[address] = self.now

    def _halted(self, axle: int, _: bytes) -> None:
        self._driven.discard(axle)
        self._unhalted.discard(axle)
        self.note_halted(axle)

    def _counts(self, axle: int, reply: bytes) -> None:
        left, right = struct.unpack_from(">ii", reply)
        self.note_counts(left, right, axle)

    def _battery(self, reply: bytes) -> None:
        self.publish(sdk.Battery(voltage=int.from_bytes(reply[:2]) / 10))
