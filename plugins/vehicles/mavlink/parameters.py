"""The autopilot's parameters as last heard, whoever asked for them or changed them."""

import contextlib
from collections.abc import Iterable

from gateway.sdk import Task, TimedOut

from .autopilot import Autopilot
from .dialogues import Dialogues
from .listener import Listener

AT_ONCE = 4
"""More would hold up a command that is sent just after `acquire`."""
MAX_KEPT = 4096


class Parameters:
    def __init__(self, driver: Listener, dialogues: Dialogues, autopilot: Autopilot) -> None:
        self._driver, self._dialogues, self._autopilot = driver, dialogues, autopilot
        self._values: dict[str, float] = {}
        self._readers: list[Task] = []

    def get(self, name: str) -> float | None:
        return self._values.get(name)

    def note(self, name: str, value: float | None) -> None:
        if value is not None and (name in self._values or len(self._values) < MAX_KEPT):
            self._values[name] = value

    def refresh(self, names: Iterable[str]) -> None:
        """In the background, those that are unknown first. The old values stand meanwhile."""
        self.stop_reading()
        waiting = sorted(names, key=self._values.__contains__)
        self._readers = [self._driver.spawn(self._read(waiting)) for _ in range(AT_ONCE)]

    def stop_reading(self) -> None:
        while self._readers:
            self._readers.pop().cancel()

    async def _read(self, waiting: list[str]) -> None:
        while waiting:
            with contextlib.suppress(TimedOut):
                await self._dialogues.read_parameter(self._autopilot, waiting.pop(0))
