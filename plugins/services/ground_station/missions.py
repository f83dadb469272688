"""The mission protocol, for the mission, the fence and the rally points. They can only be read."""

from typing import Any

from .codec import Fields, Message, mavlink, name_of
from .queries import Queries
from .station import Station
from .vehicle import Vehicle

KINDS = {
    mavlink.MAV_MISSION_TYPE_MISSION: "mission",
    mavlink.MAV_MISSION_TYPE_FENCE: "fence",
    mavlink.MAV_MISSION_TYPE_RALLY: "rally",
}
UPLOADING = ("mission_request", "mission_request_int")


class Missions:
    def __init__(self, queries: Queries, vehicle: Vehicle) -> None:
        self._queries, self._vehicle = queries, vehicle
        self._total: int | None = None

    def forget(self) -> None:
        self._queries.forget("download_mission")

    def note(self, name: str, fields: Fields) -> None:
        """A message from the autopilot, which may show that what is on board has changed."""
        if name == "mission_current":
            before, self._total = self._total, fields["total"]
            if before not in (None, self._total):
                self.forget()
        elif name in UPLOADING or (name == "mission_ack" and not fields["type"]):  # Accepted.
            self.forget()

    def on_list(self, station: Station, request: Message) -> None:
        async def answer() -> None:
            if (items := await self._download(station, request)) is not None:
                kind = request.mission_type
                station.reply(request, "mission_count", count=len(items), mission_type=kind)

        station.later(("mission", request.mission_type), answer)

    def on_item(self, station: Station, request: Message) -> None:
        """From the list that was counted, so that a download is never half of each of two."""

        async def answer() -> None:
            if (items := await self._download(station, request)) is not None:
                self._send_item(station, request, items)

        if (items := station.downloads.get(request.mission_type)) is None:
            station.later(("mission", request.mission_type, request.seq), answer)
        else:
            self._send_item(station, request, items)

    def on_end(self, station: Station, request: Message) -> None:
        station.downloads.pop(request.mission_type, None)

    def on_change(self, station: Station, request: Message) -> None:
        _end(station, request, mavlink.MAV_MISSION_DENIED)
        station.say(f"read-only; {KINDS.get(request.mission_type, 'mission')} not changed")

    async def _download(self, station: Station, request: Message) -> list[dict[str, Any]] | None:
        if (kind := KINDS.get(request.mission_type)) is None:
            _end(station, request, mavlink.MAV_MISSION_UNSUPPORTED)
            return None
        if (result := await self._queries.ask("download_mission", kind=kind)) is None:
            _end(station, request, mavlink.MAV_MISSION_ERROR)
            station.say(f"the {kind} list could not be read")
            return None
        station.downloads[request.mission_type] = result["items"]
        return station.downloads[request.mission_type]

    def _send_item(self, station: Station, request: Message, items: list[dict[str, Any]]) -> None:
        if request.seq >= len(items):
            _end(station, request, mavlink.MAV_MISSION_INVALID_SEQUENCE)
            return
        item = items[request.seq] | {"mission_type": request.mission_type}
        progress = self._vehicle.current("mission_current")
        if progress and request.mission_type == mavlink.MAV_MISSION_TYPE_MISSION:
            item["current"] = progress["seq"] == request.seq
        if name_of(request) == "mission_request_int":
            station.reply(request, "mission_item_int", **item)
        else:
            scale = _scale(item["frame"])
            item |= {"x": item["x"] / scale, "y": item["y"] / scale}
            station.reply(request, "mission_item", **item)


def _end(station: Station, request: Message, result: int) -> None:
    station.reply(request, "mission_ack", type=result, mission_type=request.mission_type)


def _scale(frame: int) -> float:
    """What MISSION_ITEM_INT multiplies x and y by: they are degrees, metres or plain numbers."""
    if frame == mavlink.MAV_FRAME_MISSION:
        return 1
    entry = mavlink.enums["MAV_FRAME"].get(frame)
    return 1e7 if entry and "GLOBAL" in entry.name else 1e4
