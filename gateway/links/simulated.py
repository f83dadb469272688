"""A simulator at the far end of a wire that has a speed and can lose or damage frames."""

import random
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import msgspec

from gateway.config.convert import convert
from gateway.errors import ConfigError
from gateway.sdk.clock import Clock
from gateway.sdk.declare import Options, options_type, unit
from gateway.sdk.driver import Driver
from gateway.sdk.hooks import resolve
from gateway.sdk.simulator import Simulator
from gateway.worker.receiver import Receiver
from gateway.worker.vehicle import Vehicle

PREFIX = "simulated_"


class WireOptions(Options):
    """The part of a `sim://` query that every simulator takes."""

    speed: Annotated[float, unit("times real time", 0.01, 10_000)] = 1.0
    seed: int = 0
    loss: Annotated[float, unit("of the frames", 0, 1)] = 0.0
    corrupt: Annotated[float, unit("of the frames", 0, 1)] = 0.0


def read_query(driver: type[Driver], query: Mapping[str, Any]) -> tuple[WireOptions, Options]:
    if driver.simulator is None:
        raise ConfigError("this type of vehicle has no simulator")
    own = options_type(resolve(driver.simulator))
    fields = [
        (field.name, field.type, None)
        for kind in (WireOptions, own)
        for field in msgspec.structs.fields(kind)
    ]
    # Checked together first, so that a misspelt key is matched against all the valid ones.
    convert(query, msgspec.defstruct("Query", fields, bases=(Options,)), from_text=True)
    common = {key: value for key, value in query.items() if key in WireOptions.__struct_fields__}
    rest = {key: value for key, value in query.items() if key not in common}
    return convert(common, WireOptions, from_text=True), convert(rest, own, from_text=True)


class Simulation:
    """Hosts a simulator. `receive` takes bytes for it, and its own go to `transmit`."""

    def __init__(
        self,
        clock: Clock,
        driver: type[Driver],
        driver_options: Options,
        query: Mapping[str, Any],
        transmit: Callable[[bytes], None],
        publish: Callable[[str, dict[str, Any], bool], None],
    ) -> None:
        self.clock, self._transmit, self._publish = clock, transmit, publish
        self.wire, options = read_query(driver, query)
        self._chance = random.Random(f"wire {self.wire.seed}")
        kind: type[Simulator] = resolve(driver.simulator)
        self.simulator = kind(self, options, driver_options, self.wire.seed)
        self.simulator.start()
        self.receiver = Receiver(clock, self.simulator)

    def receive(self, data: bytes) -> None:
        if data := self._after_the_wire(data):
            self.receiver.feed(data)

    def write(self, data: bytes, stop: bool) -> None:
        if data := self._after_the_wire(data):
            self._transmit(data)

    def publish(self, name: str, data: dict[str, Any], lasting: bool = False) -> None:
        self._publish(name, data, lasting)

    def _after_the_wire(self, data: bytes) -> bytes:
        if self.wire.loss and self._chance.random() < self.wire.loss:
            return b""
        if data and self.wire.corrupt and self._chance.random() < self.wire.corrupt:
            damaged = bytearray(data)
            damaged[self._chance.randrange(len(data))] ^= 1 << self._chance.randrange(8)
            return bytes(damaged)
        return data


class SimulatedPort:
    """The port behind `sim://`. A frame arrives when its last byte would have."""

    def __init__(self, vehicle: Vehicle, query: Mapping[str, Any], byte_time: float) -> None:
        self.byte_time = byte_time
        self._vehicle, self._clock = vehicle, vehicle.clock
        self._free_at = self._clock.now
        self.simulation = Simulation(
            self._clock, type(vehicle.driver), vehicle.driver.options, query,
            self._to_driver, self._publish,
        )  # fmt: skip
        for name in self.simulation.simulator.schemas:
            self._declare(name)

    def write(self, data: bytes) -> int:
        self._clock.after(len(data) * self.byte_time, lambda: self.simulation.receive(data))
        return len(data)

    def close(self) -> None:
        """The simulated vehicle carries on, as a real one would."""

    def arrive(self, data: bytes) -> None:
        if self._vehicle.line.port:
            self._vehicle.line.received(data)

    def _to_driver(self, data: bytes) -> None:
        self._free_at = max(self._free_at, self._clock.now) + len(data) * self.byte_time
        self._clock.at(self._free_at, lambda: self.arrive(data))

    def _publish(self, name: str, data: dict[str, Any], lasting: bool) -> None:
        if PREFIX + name not in self._vehicle.extra_schemas and hasattr(self, "simulation"):
            self._declare(name)
        self._vehicle.publish(PREFIX + name, data, lasting)

    def _declare(self, name: str) -> None:
        schema = self.simulation.simulator.schemas[name]
        self._vehicle.extra_schemas[PREFIX + name] = {**schema, "simulated": True}
