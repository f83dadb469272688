"""Whether a logger is hearing. Each subscribes to the heartbeats, whose count the core tells it."""

from gateway.bus.events import Event

DEAF_AFTER_HEARTBEATS = 3
BEHIND_AFTER_HEARTBEATS = 10
"""More, since a burst or a slow disk must not cost a stop."""


class Hearing:
    def __init__(self, published: int) -> None:
        self._published_when_heard = self._last_heard = published

    def note(self, event: Event, published: int) -> None:
        self._published_when_heard = published
        if event.topic == "gateway/heartbeat/":
            self._last_heard = event.seq

    def problem(self, published: int) -> str | None:
        if published - self._published_when_heard >= DEAF_AFTER_HEARTBEATS:
            return "it is hearing no events"
        if published - self._last_heard >= BEHIND_AFTER_HEARTBEATS:
            return f"it cannot keep up, and is over {BEHIND_AFTER_HEARTBEATS - 1} s behind"
        return None
