"""The `switchbox` service: a real switchbox works an Andros, or drives another vehicle."""

import time
from collections.abc import Mapping
from typing import Annotated, Any

from gateway.sdk import ConfigError, Options, suggest, unit
from gateway.sdk.bus import Event, GatewayError, Service

from . import protocol
from .controls import andros_commands
from .passing import Passing

STALE_S = 0.25
LEASE_S = 1.0


class FrontEndOptions(Options):
    source: Annotated[str, unit("", about="an andros_switchbox vehicle")]
    vehicle: str
    dead_band: Annotated[int, unit("raw", 0, 64, "the example's sticks rest 2 off centre")] = 6
    invert_drive: bool = False
    invert_pivot: bool = False
    tool: bool = False
    """Let the box's switch power the tool, with no further confirmation."""


class SwitchboxFrontEnd(Service):
    """Holds the lease while the safety switch is on.

    After anything interrupts, the switch must be seen off again, so that a stick that is still
    pushed never restarts the vehicle.
    """

    options: FrontEndOptions

    @classmethod
    def check(cls, options: FrontEndOptions, vehicles: Mapping[str, Mapping[str, Any]]) -> None:
        sources = [name for name, each in vehicles.items() if "switchbox" in each["telemetry"]]
        targets = [name for name, each in vehicles.items() if "drive" in each["commands"]]
        if options.source not in sources:
            raise ConfigError(f"source: must be a switchbox; {suggest(options.source, sources)}")
        if options.vehicle not in targets:
            raise ConfigError(f"vehicle: must have `drive`; {suggest(options.vehicle, targets)}")
        if options.tool and "tool" not in andros_commands(vehicles[options.vehicle]["commands"]):
            raise ConfigError(f"tool: {options.vehicle} has no tool")

    def run(self) -> None:
        source, vehicle = self.options.source, self.options.vehicle
        client = self.connect()
        self._events = client.subscribe(f"{source}/telemetry/switchbox/")
        self.ready()
        was_off = False
        while not self.stopping.is_set():
            event = self._events.get(STALE_S)
            if event is None:
                was_off = False
            elif not _safety_on(event):
                was_off = True
            elif was_off:
                try:
                    offered = andros_commands(client.describe(vehicle)["commands"])
                    offered -= set() if self.options.tool else {"tool"}
                    with client.hold(vehicle, ttl=LEASE_S) as hold:
                        was_off = self._drive(Passing(hold, offered), event)
                except GatewayError as error:
                    self.log.warning("%s; turn the safety switch off and on to go on", error)
                    was_off = False

    def _drive(self, passing: Passing, event: Event | None) -> bool:
        """Returns whether it was the switch that ended it."""
        try:
            while event and not self.stopping.is_set() and abs(time.time() - event.t) < STALE_S:
                if not _safety_on(event):
                    return True
                switches = frozenset(event.data["switches"])
                packet = protocol.Packet(**{**event.data, "switches": switches})
                forward = self._effort(packet.drive, self.options.invert_drive)
                passing.pass_on(
                    packet, forward, self._effort(packet.pivot, self.options.invert_pivot)
                )
                event = self._events.get(STALE_S)
            return False
        finally:
            passing.leave()

    def _effort(self, raw: int, invert: bool) -> float:
        if abs(raw - protocol.CENTRE) <= self.options.dead_band:
            return 0.0
        return -protocol.from_stick(raw) if invert else protocol.from_stick(raw)


def _safety_on(event: Event) -> bool:
    return "safety" in event.data["switches"]
