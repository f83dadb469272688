"""One program at the far end of the link, and the ways to answer it."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Hashable
from typing import Any

from .codec import Message, Writer, build, mavlink, name_of
from .vehicle import Vehicle

MAX_WAITING = 64
SAME_TEXT_AFTER_S = 5.0
MAX_RECENT_TEXTS = 8
TEXT_BYTES = 50


class Station:
    def __init__(self, vehicle: Vehicle, write: Callable[[bytes], None], tasks: asyncio.TaskGroup):
        self._vehicle, self._write, self._tasks = vehicle, write, tasks
        self._writer = Writer()
        self._said: dict[str, float] = {}
        self._waiting: dict[Hashable, asyncio.Task[None]] = {}
        self.downloads: dict[int, list[dict[str, Any]]] = {}
        """By mission type, the items that it was last told the count of."""

    def send(self, message: Message, component: int | None = None) -> None:
        """As the vehicle: by default, as its autopilot."""
        vehicle = self._vehicle
        self._write(self._writer.frame(message, vehicle.system, component or vehicle.component))

    def reply(self, request: Message, name: str, /, **fields: Any) -> None:
        """From the component that was asked, to the one that asked."""
        asked = getattr(request, "target_component", 0)
        asker = {
            "target_system": request.get_srcSystem(),
            "target_component": request.get_srcComponent(),
        }
        known = asked in self._vehicle.other_components
        self.send(build(name, fields | asker), asked if known else None)

    def acknowledge(self, request: Message, result: int) -> None:
        # ArduPilot acknowledges SET_MODE under the message's own number.
        command = request.get_msgId() if name_of(request) == "set_mode" else request.command
        progress = 255 if result == mavlink.MAV_RESULT_IN_PROGRESS else 0  # Unknown.
        self.reply(request, "command_ack", command=command, result=result, progress=progress)

    def say(self, text: str, severity: int = mavlink.MAV_SEVERITY_WARNING) -> None:
        """Stations show and speak each text, so repeats and floods are left out."""
        now = time.monotonic()
        self._said = {said: at for said, at in self._said.items() if now - at < SAME_TEXT_AFTER_S}
        if text not in self._said and len(self._said) < MAX_RECENT_TEXTS:
            self._said[text] = now
            self.announce(text, severity)

    def announce(self, text: str, severity: int) -> None:
        text = f"Gateway: {text}"[:TEXT_BYTES]
        self.send(build("statustext", {"severity": severity, "text": text}))

    def later(self, key: Hashable, answer: Callable[[], Awaitable[None]]) -> None:
        """Give an answer that must be waited for. A resent request, by its key, gets no second."""

        async def run() -> None:
            try:
                await answer()
            finally:
                del self._waiting[key]

        if key not in self._waiting and len(self._waiting) < MAX_WAITING:
            self._waiting[key] = self._tasks.create_task(run())

    def close(self) -> None:
        for task in self._waiting.values():
            task.cancel()
