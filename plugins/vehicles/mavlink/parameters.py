"""The autopilot's parameters as last heard, whoever asked for them or changed them."""

import contextlib
from collections.abc import Callable, Iterable

from gateway.sdk import Task, TimedOut, Turns

from .autopilot import Autopilot
from .dialogues import Dialogues, float32, shortest
from .listener import Listener
from .messages import Fields

AT_ONCE = 4
"""More would hold up a command that is sent just after `acquire`."""
MAX_KEPT = 4096
OVERTAKEN_FOR_S = 1.5
"""ArduPilot echoes a new value at once, but answers an earlier read later, with the old one."""
LIST_PAUSE_S = 1.0
PATIENCE_S = 10.0
MISSING_AT_ONCE = 10


class Parameters:
    def __init__(self, driver: Listener, dialogues: Dialogues, autopilot: Autopilot) -> None:
        self._driver, self._dialogues, self._autopilot = driver, dialogues, autopilot
        self._values: dict[str, float] = {}
        self._readers: list[Task] = []
        self._written: dict[str, tuple[float, float]] = {}
        """Each value that we have just set, and when."""
        self._listing = Turns()
        self._listed: dict[int, tuple[str, float | None, int]] = {}
        self._count, self._listed_at = 0, 0.0

    def get(self, name: str) -> float | None:
        return self._values.get(name)

    def note(self, fields: Fields) -> bool:
        """False for an answer that our own change has overtaken."""
        name, value, now = fields["param_id"], fields["param_value"], self._driver.now
        written, at = self._written.get(name, (value, now))
        overtaken = value != written and now - at < OVERTAKEN_FOR_S
        value = written if overtaken else value
        if value is not None and (name in self._values or len(self._values) < MAX_KEPT):
            self._values[name] = value
        if self._listing.busy and fields["param_index"] < fields["param_count"]:
            if fields["param_count"] != self._count:  # A change has shown or hidden some.
                self._listed, self._count = {}, fields["param_count"]
            self._listed_at = self._listed_at if fields["param_index"] in self._listed else now
            self._listed[fields["param_index"]] = name, shortest(value), fields["param_type"]
        return not overtaken

    async def write(self, name: str, value: float) -> float | None:
        now = self._driver.now
        self._written = {
            other: each
            for other, each in self._written.items()
            if other != name and now - each[1] < OVERTAKEN_FOR_S
        }
        stored = await self._dialogues.write_parameter(self._autopilot, name, value)
        self._written[name] = float32(value), self._driver.now
        return stored

    async def read_all(
        self, progress: Callable[[float], object]
    ) -> list[tuple[str, float | None, int]]:
        """Each name, value and type, in the autopilot's order."""
        driver, autopilot = self._driver, self._autopilot
        async with self._listing:
            self._listed, self._count, self._listed_at = {}, 0, driver.now
            while not self._count or len(self._listed) < self._count:
                if driver.now - self._listed_at > PATIENCE_S:
                    raise TimedOut(
                        f"the autopilot sent {len(self._listed)} parameters, and no more"
                    )
                missing = [at for at in range(self._count) if at not in self._listed]
                if not self._count:
                    driver.write(autopilot.addressed("param_request_list"))
                elif (
                    driver.now - self._listed_at >= LIST_PAUSE_S or self._count - 1 in self._listed
                ):
                    for index in missing[:MISSING_AT_ONCE]:
                        driver.write(autopilot.addressed("param_request_read", param_index=index))
                progress(round(len(self._listed) / (self._count or 1), 2))
                await driver.sleep(0.2 if self._count else LIST_PAUSE_S)
            return [self._listed[index] for index in range(self._count)]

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
