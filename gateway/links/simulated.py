"""A simulator at the far end of a wire that has a speed and can misbehave."""

import random
from collections.abc import Callable, Mapping
from typing import Any, Protocol

import msgspec

from gateway.config.convert import convert
from gateway.control.receiver import Receiver
from gateway.errors import ConfigError
from gateway.links.line import NearEnd
from gateway.links.wire import Direction, Way, WireOptions
from gateway.sdk.clock import Clock
from gateway.sdk.declare import Options, options_type
from gateway.sdk.driver import Driver
from gateway.sdk.hooks import resolve
from gateway.sdk.simulator import Simulator
from gateway.sdk.station import Lasting

PREFIX = "simulated_"
ALWAYS_THE_WIRES = {"speed", "seed", "loss", "corrupt"}
"""Any other key goes to a simulator that has an option of that name."""


class Audience(NearEnd, Protocol):
    """A near end that also publishes the simulator's true state."""

    driver: Driver
    extra_schemas: dict[str, dict[str, Any]]

    def publish(
        self, name: str, data: dict[str, Any], lasting: Lasting | None = None, age: float = 0.0
    ) -> None: ...


def read_query(driver: type[Driver], query: Mapping[str, Any]) -> tuple[WireOptions, Options]:
    if driver.simulator is None:
        raise ConfigError("this type of vehicle has no simulator")
    own = options_type(resolve(driver.simulator))
    fields = {
        field.name: (field.name, field.type, None)
        for kind in (WireOptions, own)
        for field in msgspec.structs.fields(kind)
    }
    # Checked together first, so that a misspelt key is matched against all the valid ones.
    convert(query, msgspec.defstruct("Query", fields.values(), bases=(Options,)), from_text=True)
    its_own = set(own.__struct_fields__) - ALWAYS_THE_WIRES
    common = {key: value for key, value in query.items() if key not in its_own}
    rest = {key: value for key, value in query.items() if key in its_own}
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
        publish: Callable[[str, dict[str, Any], Lasting | None], None],
    ) -> None:
        self.clock, self._publish = clock, publish
        self.wire, options = read_query(driver, query)
        chance = random.Random(f"wire {self.wire.seed}")
        self._up = Way(clock, self.wire, "up", chance, lambda data: self.receiver.feed(data))
        self._down = Way(clock, self.wire, "down", chance, transmit)
        kind: type[Simulator] = resolve(driver.simulator)
        self.simulator = kind(self, options, driver_options, self.wire.seed)
        self.simulator.start()
        self.receiver = Receiver(clock, self.simulator)

    def ways(self, direction: Direction) -> list[Way]:
        ways = {"up": [self._up], "down": [self._down], "both": [self._up, self._down]}
        if direction not in ways:
            raise ValueError(f"a direction is up, down or both, not '{direction}'")
        return ways[direction]

    def receive(self, data: bytes) -> None:
        self._up.carry(data)

    def write(self, data: bytes, stop: bool) -> None:
        self._down.carry(data)

    def publish(
        self, name: str, data: dict[str, Any], lasting: Lasting | None = None, age: float = 0.0
    ) -> None:
        self._publish(name, data, lasting and "always")  # The truth needs no link.


class SimulatedPort:
    """The port behind `sim://`. A frame arrives when its last byte would have."""

    def __init__(
        self, near: Audience, query: Mapping[str, Any], byte_time: float, clock: Clock | None = None
    ) -> None:
        self.byte_time = byte_time
        self._near, self._clock = near, clock or near.clock
        self._free_at = self._clock.now
        self.simulation = Simulation(
            self._clock, type(near.driver), near.driver.options, query,
            self._to_driver, self._publish,
        )  # fmt: skip
        self.serve(near)

    def serve(self, near: Audience) -> None:
        """The same simulated vehicle goes on, with this at the other end."""
        self._near = near
        for name in self.simulation.simulator.schemas:
            self._declare(name)

    def write(self, data: bytes) -> int:
        self._clock.after(len(data) * self.byte_time, lambda: self.simulation.receive(data))
        return len(data)

    def close(self) -> None:
        """The simulated vehicle carries on, as a real one would."""

    def arrive(self, data: bytes) -> None:
        if self._near.line.port:
            self._near.line.received(data)

    def _to_driver(self, data: bytes) -> None:
        self._free_at = max(self._free_at, self._clock.now) + len(data) * self.byte_time
        self._clock.at(self._free_at, lambda: self.arrive(data))

    def _publish(self, name: str, data: dict[str, Any], lasting: Lasting | None) -> None:
        if PREFIX + name not in self._near.extra_schemas and hasattr(self, "simulation"):
            self._declare(name)
        self._near.publish(PREFIX + name, data, lasting)

    def _declare(self, name: str) -> None:
        schema = self.simulation.simulator.schemas[name]
        self._near.extra_schemas[PREFIX + name] = {**schema, "simulated": True}
