"""The parameter protocol. Values are read, and a change is answered with the value that stays."""

import asyncio
import contextlib
import math
import re
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass

from .codec import Fields, Message, build
from .queries import Queries
from .station import Station

NO_INDEX = 0xFFFF
FRESH_S = 10.0
TELEMETRY_WITHIN_S = 1.0
BURST, BURST_EVERY_S = 10, 0.01  # All at once would overflow a station's socket.
MAX_KNOWN = 10_000
_NAME = re.compile(r"[A-Za-z0-9_]{1,16}")


@dataclass
class _Known:
    fields: Fields
    seen_at: float


class Parameters:
    def __init__(self, queries: Queries, stations: Callable[[], Collection[Station]]) -> None:
        self._queries, self._stations = queries, stations
        self._known: dict[str, _Known] = {}
        self._count: int | None = None
        self._list: Fields | None = None
        self._asked_at = math.inf
        """When the list was first asked for; those who ask later may share that answer."""
        self._names: list[str] = []
        self._indexes: dict[str, int] = {}
        self._listing: dict[Station, set[str]] = {}
        """Those who wait for the list, and the names that each has had meanwhile."""
        self._news = asyncio.Event()

    def forget(self) -> None:
        self._queries.forget("get_parameter", "list_parameters")
        self._list, self._names, self._indexes = None, [], {}
        for known in self._known.values():  # The values stay, so that a change still shows.
            known.seen_at = -math.inf

    def note(self, fields: Fields) -> None:
        """A PARAM_VALUE, whoever asked for it. A station is sent only what it wants or is news."""
        name, before = fields["param_id"], self._known.get(fields["param_id"])
        if self._count not in (None, fields["param_count"]):  # A feature was turned on or off.
            self.forget()
        self._count = fields["param_count"]
        if before is None and len(self._known) >= MAX_KNOWN:
            return
        self._known[name] = _Known(fields, time.monotonic())
        self._news.set()
        changed = before is not None and before.fields["param_value"] != fields["param_value"]
        for station in self._stations():
            # A list takes longer on a radio than a station will wait for its first value.
            if station in self._listing and fields["param_index"] != NO_INDEX:
                self._listing[station].add(name)
                station.send(build("param_value", fields))
            elif changed:
                self._send(station, name)

    def on_list(self, station: Station, request: Message) -> None:
        station.later("parameters", lambda: self._send_all(station))

    def on_read(self, station: Station, request: Message) -> None:
        if (index := request.param_index) >= 0:
            station.later(("parameter", index), lambda: self._send_by_index(station, index))
        else:
            self._read(station, request.param_id)

    def on_set(self, station: Station, request: Message) -> None:
        station.say("read-only; parameter not set")
        self._read(station, request.param_id)

    def _read(self, station: Station, name: str) -> None:
        if _NAME.fullmatch(name):
            station.later(("parameter", name), lambda: self._send_by_name(station, name.upper()))

    async def _send_all(self, station: Station) -> None:
        had = self._listing[station] = set()
        try:
            await self._fetch_list()
        finally:
            del self._listing[station]
        if not self._names:
            station.say("the parameters could not be read")
        for count, name in enumerate([name for name in self._names if name not in had], 1):
            self._send(station, name)
            if count % BURST == 0:
                await asyncio.sleep(BURST_EVERY_S)

    async def _send_by_index(self, station: Station, index: int) -> None:
        if not self._names:
            await self._fetch_list()
        if index < len(self._names):
            self._send(station, self._names[index])

    async def _send_by_name(self, station: Station, name: str) -> None:
        """For a name that the autopilot lacks there is no answer, as from the autopilot."""
        since = time.monotonic() - FRESH_S

        def is_fresh() -> bool:
            return name in self._known and self._known[name].seen_at > since

        if not is_fresh():
            if await self._queries.ask("get_parameter", name=name) is None:
                return
            # Its type is only in the telemetry, which can come after the reply.
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(TELEMETRY_WITHIN_S):
                    while not is_fresh():
                        self._news.clear()
                        await self._news.wait()
        self._send(station, name)

    async def _fetch_list(self) -> None:
        self._asked_at = min(self._asked_at, time.monotonic())
        result = await self._queries.ask("list_parameters")
        asked_at, self._asked_at = self._asked_at, math.inf
        if result is None or result is self._list:
            return
        self._list, self._names = result, list(result["parameters"])
        self._indexes = {name: index for index, name in enumerate(self._names)}
        for name, value in result["parameters"].items():
            # Telemetry since the question is at least as new as the answer.
            if name not in self._known or self._known[name].seen_at < asked_at:
                fields = {
                    "param_id": name, "param_value": value, "param_type": result["types"][name],
                    "param_count": len(self._names), "param_index": NO_INDEX,
                }  # fmt: skip
                self._known[name] = _Known(fields, min(asked_at, time.monotonic()))

    def _send(self, station: Station, name: str) -> None:
        if known := self._known.get(name):
            fields = dict(known.fields)
            if name in self._indexes:
                fields |= {"param_index": self._indexes[name], "param_count": len(self._names)}
            station.send(build("param_value", fields))
