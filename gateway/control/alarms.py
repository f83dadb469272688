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
        """Take on those of an earlier worker, which have been published already.

        A plugin's are left out: the new one could not clear what it did not sound.
        """
        self.active = [*self.active, *(each for each in alarms if each["severity"] == "critical")]

    def sound(self, name: str, text: str) -> bool:
        """One of the stop's own. False if it was active already."""
        if any(alarm["name"] == name for alarm in self.active):
            return False
        self._put(name, "critical", text)
        return True

    def set(self, name: str, text: str | None) -> None:
        """One of a plugin's. A new text replaces the old, and None clears it."""
        if text is None:
            self.clear(name)
        elif not any((alarm["name"], alarm["text"]) == (name, text) for alarm in self.active):
            self._put(name, "warning", text)

    def clear(self, *names: str) -> None:
        for alarm in [alarm for alarm in self.active if alarm["name"] in names]:
            self.active = [other for other in self.active if other is not alarm]
            self._events.publish("alarm", {**alarm, "active": False})

    def _put(self, name: str, severity: str, text: str) -> None:
        alarm = {"name": name, "severity": severity, "text": text, "active": True}
        self.active = [*(other for other in self.active if other["name"] != name), alarm]
        self._events.publish("alarm", alarm)
