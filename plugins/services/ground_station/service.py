"""The service: it plays the vehicle to a ground station, and passes none of its bytes on."""

import asyncio
import contextlib
from collections.abc import Mapping
from typing import Any

from gateway.sdk import ConfigError, suggest
from gateway.sdk.bus import AsyncClient, GatewayError, Service

from .desk import Desk
from .options import StationOptions, parse_link
from .ports import open_port
from .vehicle import Vehicle

RETRY_S = 1.0


class GroundStation(Service):
    """Shows a MAVLink vehicle to QGroundControl, Mission Planner or MAVSDK, which may stop it."""

    options: StationOptions
    role = "observer"  # It can query and stop, and the gateway refuses it anything else.

    @classmethod
    def check(cls, options: StationOptions, vehicles: Mapping[str, Mapping[str, Any]]) -> None:
        # By what it reports, so that a copy of the driver under another name will do.
        names = [
            name
            for name, each in vehicles.items()
            if {"status", "heartbeat", "global_position_int"} <= each["telemetry"].keys()
        ]
        if options.vehicle not in names:
            advice = suggest(options.vehicle, names)
            raise ConfigError(f"vehicle: must be a mavlink vehicle; {advice}")

    def run(self) -> None:
        asyncio.run(self._run())

    async def _run(self) -> None:
        async with self.connect_async() as client:
            client.max_delay = client.timeout  # A query that is late does no harm.
            serving = asyncio.create_task(self._serve(client))
            serving.add_done_callback(lambda _: self.stopping.set())
            await asyncio.to_thread(self.stopping.wait)
            serving.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await serving

    async def _serve(self, client: AsyncClient) -> None:
        vehicle = Vehicle(self.options.vehicle)
        async with asyncio.TaskGroup() as tasks:
            desk = Desk(client, vehicle, tasks, self.log)
            with contextlib.closing(await self._open(desk)):
                async with await client.subscribe(*await _topics(client, vehicle.name)) as events:
                    with contextlib.suppress(GatewayError):  # With no worker, events will tell.
                        vehicle.note_state(await client.state(vehicle.name))
                    self.ready(f"{vehicle.name} is shown at {self.options.link}")
                    async for event in events:
                        desk.on_event(event)
            raise GatewayError("the subscription to the gateway's events has ended")

    async def _open(self, desk: Desk) -> asyncio.BaseTransport | asyncio.Server:
        """A port that is taken, or a network that is not yet up, must not hold up the daemon."""
        said = ""
        while True:
            try:
                return await open_port(parse_link(self.options.link), desk)
            except OSError as error:
                self.ready()
                if said != (said := error.strerror or str(error)):
                    self.log.warning("cannot open %s: %s; trying again", self.options.link, said)
            await asyncio.sleep(RETRY_S)


async def _topics(client: AsyncClient, vehicle: str) -> list[str]:
    """Raw bytes are searched only for an echo of our own frames, on every MAVLink link."""
    fleet = {each.name: each.type for each in await client.vehicles()}
    wires = [f"{name}/wire/rx/" for name, kind in fleet.items() if kind == fleet[vehicle]]
    return [f"{vehicle}/telemetry/", f"{vehicle}/link/", *wires]
