"""COMMAND_LONG, COMMAND_INT and SET_MODE, other than a request to hold."""

import math

from .codec import Message, build, mavlink, name_of
from .hold import is_emergency_stop
from .mirror import as_offered
from .queries import Queries
from .station import Station
from .vehicle import Vehicle

ASKED_OF_THE_AUTOPILOT = ("autopilot_version", "home_position", "gps_global_origin")
OLDER_REQUESTS = {
    mavlink.MAV_CMD_REQUEST_AUTOPILOT_CAPABILITIES: "autopilot_version",
    mavlink.MAV_CMD_GET_HOME_POSITION: "home_position",
}
# Stations send these unbidden as they connect, so a text for each would only alarm.
OTHER_QUESTIONS = {mavlink.MAV_CMD_DO_SEND_BANNER, mavlink.MAV_CMD_RUN_PREARM_CHECKS} | {
    number
    for number, entry in mavlink.enums["MAV_CMD"].items()
    if entry.name.startswith(("MAV_CMD_REQUEST_", "MAV_CMD_GET_"))
}
RATE_TOLERANCE = 1.2


class Commands:
    def __init__(self, queries: Queries, vehicle: Vehicle) -> None:
        self._queries, self._vehicle = queries, vehicle

    def answer(self, station: Station, request: Message) -> None:
        command = mavlink.MAV_CMD_DO_SET_MODE if name_of(request) == "set_mode" else request.command
        if command not in OTHER_QUESTIONS and command != mavlink.MAV_CMD_SET_MESSAGE_INTERVAL:
            station.acknowledge(request, mavlink.MAV_RESULT_DENIED)
            station.say(_why_denied(command, request))
        elif request.target_component not in (0, self._vehicle.component):
            station.acknowledge(request, mavlink.MAV_RESULT_UNSUPPORTED)
        elif command == mavlink.MAV_CMD_REQUEST_MESSAGE:
            self._send_message(station, request, _message_named(request.param1))
        elif command in OLDER_REQUESTS:
            self._send_message(station, request, OLDER_REQUESTS[command])
        elif command == mavlink.MAV_CMD_SET_MESSAGE_INTERVAL:
            self._judge_interval(station, request)
        elif command == mavlink.MAV_CMD_GET_MESSAGE_INTERVAL and _message_named(request.param1):
            self._send_interval(station, request)
        else:
            station.acknowledge(request, mavlink.MAV_RESULT_UNSUPPORTED)

    def on_version_request(self, station: Station, request: Message) -> None:
        """A message of its own, which has no acknowledgement."""

        async def answer() -> None:
            if fields := await self._queries.ask("request_message", name="autopilot_version"):
                station.send(as_offered("autopilot_version", fields))

        station.later("version", answer)

    def _send_message(self, station: Station, request: Message, name: str) -> None:
        async def answer() -> None:
            fields = await self._queries.ask("request_message", name=name)
            fields = self._vehicle.current(name) or fields  # Home may have moved since.
            result = mavlink.MAV_RESULT_ACCEPTED if fields else mavlink.MAV_RESULT_FAILED
            station.acknowledge(request, result)
            if fields:
                station.send(as_offered(name, fields))

        if name in ASKED_OF_THE_AUTOPILOT:
            station.later((request.command, name), answer)
        elif name != "heartbeat" and (fields := self._vehicle.current(name)):
            station.acknowledge(request, mavlink.MAV_RESULT_ACCEPTED)
            station.send(as_offered(name, fields))
        else:  # A heartbeat is a sign of life, so it is never a copy.
            station.acknowledge(request, mavlink.MAV_RESULT_UNSUPPORTED)

    def _judge_interval(self, station: Station, request: Message) -> None:
        """The rates belong to the lease holder's link, so only what is already so is accepted."""
        present, wanted = self._vehicle.interval(_message_named(request.param1)), request.param2
        if wanted < 0:
            already = present is None
        else:
            already = present is not None and (
                not wanted or present * 1e6 <= wanted * RATE_TOLERANCE
            )
        result = mavlink.MAV_RESULT_ACCEPTED if already else mavlink.MAV_RESULT_DENIED
        station.acknowledge(request, result)
        if not already:
            station.say("read-only; message rates not changed", mavlink.MAV_SEVERITY_INFO)

    def _send_interval(self, station: Station, request: Message) -> None:
        seconds = self._vehicle.interval(_message_named(request.param1))
        interval = -1 if seconds is None else min(round(seconds * 1e6), 2**31 - 1)
        station.acknowledge(request, mavlink.MAV_RESULT_ACCEPTED)
        fields = {"message_id": int(request.param1), "interval_us": interval}
        station.send(build("message_interval", fields))


def _message_named(number: float) -> str:
    kind = mavlink.mavlink_map.get(int(number)) if math.isfinite(number) else None
    return str(kind.msgname).lower() if kind else ""


def _why_denied(command: int, request: Message) -> str:
    if command == mavlink.MAV_CMD_COMPONENT_ARM_DISARM:
        if is_emergency_stop(request):
            return "disarm denied; stopping it instead"
        if request.param1 == 0:
            return "disarm denied; use Hold to stop"
        return "read-only; arm denied"
    if command == mavlink.MAV_CMD_DO_SET_MODE:
        return "read-only; no mode but Hold"
    entry = mavlink.enums["MAV_CMD"].get(command)
    return f"read-only; no {entry.name.removeprefix('MAV_CMD_') if entry else command}"
