"""What has lately happened, for a page that was not open then."""

import asyncio
import contextlib
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from gateway.sdk.bus import AsyncClient, Event, GatewayError

MAX_ROUTINE, MAX_GRAVE = 150, 150
MAX_TEXT = 500
LOOK_FOR_VEHICLES_S = 5.0
SUBJECTS = ("safety", "alarm", "link", "command", "telemetry/text")
GRAVE_TEXTS = ("emergency", "alert", "critical", "error", "warning")
ROUTINE_EVENTS = ("acquired", "released", "expired", "stopped")


class History:
    def __init__(self) -> None:
        self._routine: deque[Event] = deque(maxlen=MAX_ROUTINE)
        self._grave: deque[Event] = deque(maxlen=MAX_GRAVE)  # Apart, so driving crowds none out.
        self._links: dict[str, object] = {}

    def recent(self) -> dict[str, Any]:
        events = sorted((*self._routine, *self._grave), key=lambda event: event.t)
        return {"events": [event._asdict() for event in events]}

    def note(self, event: Event) -> None:
        subject, data = event.subject, event.data
        if subject == "link":  # It is published each second.
            before, self._links[event.source] = self._links.get(event.source), data.get("link")
            wanted = data.get("link") != (before or "up")
        elif subject == "command":
            wanted = bool(data.get("final")) and data.get("kind") == "action"
        else:
            wanted = subject != "telemetry/text" or data.get("severity") in GRAVE_TEXTS
        if wanted:
            let_go = data.get("event") == "stop" and not data.get("client")
            routine = subject == "command" or data.get("event") in ROUTINE_EVENTS or let_go
            (self._routine if routine else self._grave).append(event._replace(data=_brief(data)))

    async def keep(self, connect: Callable[[], AsyncClient]) -> None:
        while True:
            with contextlib.suppress(GatewayError):
                async with connect() as client:
                    await self._listen(client)
            await asyncio.sleep(1)

    async def _listen(self, client: AsyncClient) -> None:
        """By name, since a prefix cannot leave out the flood of telemetry."""
        followed: set[str] = set()
        async with await client.subscribe("gateway/restart/", "gateway/alarm/") as events:
            while True:
                with contextlib.suppress(GatewayError):
                    names = {each.name for each in await client.vehicles()} - followed
                    if names:
                        await events.add(*(f"{n}/{s}/" for n in names for s in SUBJECTS))
                    followed |= names
                until = time.monotonic() + LOOK_FOR_VEHICLES_S
                while (left := until - time.monotonic()) > 0:
                    if event := await events.get(left):
                        self.note(event)


def _brief(data: dict[str, Any]) -> dict[str, Any]:
    """Without the arguments and results, which can be large."""
    return {
        name: value[:MAX_TEXT] if isinstance(value, str) else value
        for name, value in data.items()
        if not isinstance(value, dict | list | bytes)
    }
