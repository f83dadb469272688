"""A request to hold, which is the one thing that a station may have the gateway do."""

import asyncio
import logging
import math

from gateway.sdk.bus import AsyncClient, GatewayError

from .codec import Message, mavlink, name_of
from .station import Station
from .vehicle import Vehicle

ROVER_HOLDS = (4, 5)  # HOLD and LOITER.
SUB_HOLDS = (2, 16)  # ALT_HOLD and POSHOLD.
HOLD_MODES = {"rover": ROVER_HOLDS, "boat": ROVER_HOLDS, "sub": SUB_HOLDS}
WAIT_S = 15.0  # As long as the driver takes to call a stop overdue.
PROGRESS_EVERY_S = 0.25  # Within the half second after which MAVSDK asks again.
BETWEEN_STOPS_S = 0.2
MAX_ASKERS = 64
FORCE = 21196


def is_hold(request: Message, kind: str) -> bool:
    """`request` is a SET_MODE, a COMMAND_LONG or a COMMAND_INT."""
    if name_of(request) == "set_mode":
        flags, mode = request.base_mode, request.custom_mode
    elif request.command == mavlink.MAV_CMD_DO_SET_MODE and math.isfinite(request.param1):
        flags, mode = int(request.param1), request.param2
    elif request.command == mavlink.MAV_CMD_DO_PAUSE_CONTINUE:
        return bool(request.param1 == 0)
    else:
        return bool(request.command == mavlink.MAV_CMD_NAV_LOITER_UNLIM)
    custom = flags & mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
    return bool(custom) and mode in HOLD_MODES.get(kind, ())


def is_emergency_stop(request: Message) -> bool:
    """QGroundControl's is a forced disarm."""
    disarms = getattr(request, "command", None) == mavlink.MAV_CMD_COMPONENT_ARM_DISARM
    return bool(disarms and request.param1 == 0 and request.param2 == FORCE)


class Hold:
    """One stop at a time answers all who ask meanwhile: the gateway repeats it by itself."""

    def __init__(self, client: AsyncClient, vehicle: Vehicle, log: logging.Logger) -> None:
        self._client, self._vehicle, self._log = client, vehicle, log
        self._askers: dict[tuple[Station, int, int], Message] = {}
        self._asked = asyncio.Event()

    def ask(self, station: Station, request: Message) -> None:
        if len(self._askers) < MAX_ASKERS:
            self._askers[station, request.get_msgId(), getattr(request, "command", 0)] = request
        self._asked.set()
        if not self._vehicle.up:
            station.say("link down; the stop is still to be sent")

    def ask_unanswered(self) -> None:
        self._asked.set()

    async def serve(self) -> None:
        while await self._asked.wait():
            stop = asyncio.ensure_future(self._stop())
            while not (await asyncio.wait([stop], timeout=PROGRESS_EVERY_S))[0]:
                self._acknowledge(mavlink.MAV_RESULT_IN_PROGRESS)
            result, text = stop.result()
            self._acknowledge(result)
            worked = result == mavlink.MAV_RESULT_ACCEPTED
            severity = mavlink.MAV_SEVERITY_NOTICE if worked else mavlink.MAV_SEVERITY_CRITICAL
            for station in {station for station, *_ in self._askers}:
                station.announce(text, severity)
            self._askers.clear()
            self._asked.clear()
            await asyncio.sleep(BETWEEN_STOPS_S)

    def _acknowledge(self, result: int) -> None:
        for (station, *_), request in self._askers.items():
            station.acknowledge(request, result)

    async def _stop(self) -> tuple[int, str]:
        """Accepted only once the vehicle has shown it: a byte written is not a vehicle stopped."""
        name = self._vehicle.name
        try:
            reports = await self._client.stop(name, "a ground station asked to hold", wait=WAIT_S)
        except GatewayError as error:
            self._log.warning("a ground station's stop got no answer: %s", error)
            return mavlink.MAV_RESULT_FAILED, "the stop may NOT have been sent"
        report = reports[name]
        if report.declined:
            return mavlink.MAV_RESULT_DENIED, "it has no stop for this vehicle"
        if report.motion == "stopped":
            return mavlink.MAV_RESULT_ACCEPTED, f"stopped, in {self._vehicle.mode}"
        if report.motion == "commanded":
            return mavlink.MAV_RESULT_FAILED, "NOT stopped; its operator drives on"
        return mavlink.MAV_RESULT_FAILED, "NOT seen to stop; still trying"
