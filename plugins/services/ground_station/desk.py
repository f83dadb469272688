"""Where each event from the bus, and each message from a station, goes."""

import asyncio
import logging
import time
from collections.abc import Callable

from gateway.sdk.bus import AsyncClient, Event

from . import ftp
from .codec import Fields, Message, build, name_of
from .commands import Commands
from .echo import Echo
from .hold import Hold, is_emergency_stop, is_hold
from .mirror import as_offered, is_telemetry
from .missions import Missions
from .parameters import Parameters
from .queries import Queries
from .station import Station
from .vehicle import Vehicle

STALE_S = 1.0
ORDERS = ("command_long", "command_int", "set_mode")
MISSION_CHANGES = (
    "mission_count", "mission_item", "mission_item_int", "mission_clear_all",
    "mission_write_partial_list",
)  # fmt: skip
# Stations send these by themselves, and expect no answer.
CHATTER = (
    "heartbeat", "system_time", "ping", "request_data_stream", "command_ack", "statustext",
    "radio_status", "terrain_check", "param_ext_request_list", "log_request_end",
)  # fmt: skip


class Desk:
    def __init__(
        self, client: AsyncClient, vehicle: Vehicle, tasks: asyncio.TaskGroup, log: logging.Logger
    ) -> None:
        self._vehicle, self._tasks, self._log = vehicle, tasks, log
        self._stations: set[Station] = set()
        self._echo = Echo()
        self._queries = queries = Queries(client, vehicle.name, tasks, log)
        self._parameters = parameters = Parameters(queries, lambda: self._stations)
        self._missions = missions = Missions(queries, vehicle)
        self._commands = Commands(queries, vehicle)
        self._hold = Hold(client, vehicle, log)
        tasks.create_task(self._hold.serve())
        self._handlers: dict[str, Callable[[Station, Message], None]] = {
            "param_request_list": parameters.on_list,
            "param_request_read": parameters.on_read,
            "param_set": parameters.on_set,
            "mission_request_list": missions.on_list,
            "mission_request": missions.on_item,
            "mission_request_int": missions.on_item,
            "mission_ack": missions.on_end,
            **dict.fromkeys(MISSION_CHANGES, missions.on_change),
            "autopilot_version_request": self._commands.on_version_request,
            "file_transfer_protocol": ftp.refuse,
            "timesync": self._on_timesync,
        }

    def admit(self, write: Callable[[bytes], None]) -> Station:
        def write_unless_looped(frame: bytes) -> None:
            if not self._echo.heard:
                write(frame)

        self._stations.add(station := Station(self._vehicle, write_unless_looped, self._tasks))
        return station

    def dismiss(self, station: Station) -> None:
        self._stations.discard(station)
        station.close()

    def fail(self, error: Exception) -> None:
        """End the service from one of the loop's callbacks, where raising would only be logged."""

        async def report() -> None:
            raise error

        self._tasks.create_task(report())

    def on_message(self, station: Station, message: Message) -> None:
        vehicle, name = self._vehicle, name_of(message)
        system = getattr(message, "target_system", getattr(message, "target", 0))
        if self._echo.heard or not vehicle.system or system not in (0, vehicle.system):
            return
        if name in ORDERS and is_emergency_stop(message):  # Denied below, but it must not drive on.
            self._hold.ask_unanswered()
        if name in ORDERS and is_hold(message, vehicle.kind):
            self._hold.ask(station, message)
        elif not vehicle.up or name in CHATTER:
            return  # A station takes any answer as a sign that the vehicle is there.
        elif name in ORDERS:
            self._commands.answer(station, message)
        elif name not in self._handlers:
            station.say(f"dropped {name.upper()}")
        elif getattr(message, "target_component", 0) in (0, vehicle.component):
            self._handlers[name](station, message)

    def on_event(self, event: Event) -> None:
        kind, _, name = event.subject.partition("/")
        if kind == "wire":
            self._on_wire(event)
        elif kind == "link":
            self._on_link(event.data["link"] == "up")
        elif name == "status":
            self._on_status(event.data)
        elif self._vehicle.system:
            self._on_telemetry(name, event)

    def _on_wire(self, event: Event) -> None:
        if not self._echo.heard:
            self._echo.listen(event.data["bytes"])
            if self._echo.heard:
                self._log.error(
                    "what is sent to the ground station comes back on the link of %s, so no more "
                    "is sent; give the two links different ports, and restart the gateway",
                    event.source,
                )

    def _on_link(self, up: bool) -> None:
        if self._vehicle.up and not up:
            self._forget()
        self._vehicle.up = up

    def _on_status(self, status: Fields) -> None:
        vehicle = self._vehicle
        if (status["system"], status["component"]) != (vehicle.system, vehicle.component):
            self._forget()
        vehicle.note_status(status)

    def _forget(self) -> None:
        """It may come back restarted, or changed, or as another vehicle."""
        self._parameters.forget()
        self._missions.forget()
        self._queries.forget("request_message")

    def _on_telemetry(self, subject: str, event: Event) -> None:
        vehicle, fields = self._vehicle, event.data
        name, _, other = subject.partition("_from_")
        if subject == "param_value":
            self._parameters.note(fields)
        self._missions.note(subject, fields)
        # An event from the future waited while the clock was set back, for who knows how long.
        fresh = abs(time.time() - event.t) < STALE_S
        # The autopilot's heartbeat comes just ahead of the news that the link is up.
        live = (vehicle.up or subject == "heartbeat") and fresh
        if not (live and is_telemetry(name, fields)):
            return
        if other:
            vehicle.other_components.add(int(other))
        elif name != "statustext":
            vehicle.note(name, fields)
        probe, message = self._echo.probe(), as_offered(name, fields)
        for station in self._stations:
            if probe:
                station.send(probe)
            station.send(message, int(other or 0))

    def _on_timesync(self, station: Station, request: Message) -> None:
        if request.tc1 == 0 and (uptime := self._vehicle.uptime) is not None:
            station.send(build("timesync", {"tc1": round(uptime * 1e9), "ts1": request.ts1}))
