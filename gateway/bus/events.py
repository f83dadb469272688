"""Events: their topics, their bodies and their numbering."""

from collections.abc import Callable
from typing import Any, NamedTuple

NOTEWORTHY_AGE_S = 0.02
GAP = "gateway/gap/"
"""Not published: whoever notices that it has missed events makes one for itself."""


class Event(NamedTuple):
    """One event from the bus."""

    topic: str
    t: float
    """Unix seconds."""
    seq: int
    """Counts from 1 on each topic, and from 1 again when its publisher restarts."""
    data: dict[str, Any]

    @property
    def source(self) -> str:
        """The vehicle's name, or `gateway`."""
        return self.topic.partition("/")[0]

    @property
    def subject(self) -> str:
        """The rest of the topic, such as `telemetry/pose` or `safety`."""
        return self.topic.partition("/")[2].rstrip("/")


class Numbering:
    """Follows each topic's `seq`."""

    def __init__(self) -> None:
        self._last: dict[str, int] = {}

    def missed_before(self, event: Event) -> int:
        last, self._last[event.topic] = self._last.get(event.topic), event.seq
        if last is None:
            return 0
        # A number that does not rise means that its publisher has restarted.
        return event.seq - (last if event.seq > last else 0) - 1


class Publisher:
    """Stamps and numbers one source's events, and remembers the latest on each topic."""

    def __init__(
        self,
        source: str,
        send: Callable[[bytes, dict[str, Any]], None],
        unix_time: Callable[[], float],
    ) -> None:
        self._source, self._send, self._unix_time = source, send, unix_time
        self._topics: dict[str, bytes] = {}
        self.latest: dict[str, dict[str, Any]] = {}

    def publish(
        self,
        subject: str,
        data: dict[str, Any],
        age: float = 0.0,
        ago: float = 0.0,
        passed_over: int = 0,
    ) -> None:
        """The last two stamp and number it as if it, and those before it, had not been put by."""
        previous = self.latest.get(subject)
        if previous is None:
            self._topics[subject] = f"{self._source}/{subject}/".encode()
        seq = (previous["seq"] if previous else 0) + passed_over + 1
        body = self.latest[subject] = {"t": self._unix_time() - ago, "seq": seq, "data": data}
        if age >= NOTEWORTHY_AGE_S:
            body["age"] = age
        self._send(self._topics[subject], body)
