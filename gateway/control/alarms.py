"""Conditions that stay until they clear."""

from collections.abc import Iterable
from typing import Any

from gateway.bus.events import Publisher

Alarm = dict[str, Any]


class Alarms:
    def __init__(self, events: Publisher) -> None:
        self._events = events
        self.active: list[Alarm] = []
        """Replaced on each change, so that a summary can hold it without a copy."""

    def adopt(self, alarms: Iterable[Alarm]) -> None:
        """Take on those of an earlier worker, which have been published already."""
        self.active = list(alarms)

    def sound(self, name: str, text: str) -> bool:
        """False if it was active already."""
        if any(alarm["name"] == name for alarm in self.active):
            return False
        alarm = {"name": name, "severity": "critical", "text": text, "active": True}
        self.active = [*self.active, alarm]
        self._events.publish("alarm", alarm)
        return True

    def clear(self, *names: str) -> None:
        for alarm in [alarm for alarm in self.active if alarm["name"] in names]:
            self.active = [other for other in self.active if other is not alarm]
            self._events.publish("alarm", {**alarm, "active": False})
