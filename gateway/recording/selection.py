"""Choosing events by topic and time, from one recording or from several in a row."""

import math
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime

from gateway.bus.events import Event
from gateway.errors import ConfigError
from gateway.recording.reader import Recording


class Selection:
    def __init__(
        self,
        recordings: Sequence[Recording],
        topic: Callable[[str], bool],
        since: str | None,
        until: str | None,
    ) -> None:
        self._recordings, self._topic = recordings, topic
        self._bounds = _parse_time(since, -math.inf), _parse_time(until, math.inf)
        self._window: tuple[float, float] | None = None
        self.topics: set[str] = set()
        """Every topic met so far, chosen or not."""

    def events(self) -> Iterator[Event]:
        for recording in self._recordings:
            yield from recording.events(self._wanted)

    def _wanted(self, topic: str, t: float) -> bool:
        if self._window is None:
            since, until = (value + t * relative for value, relative in self._bounds)
            self._window = since, until
        self.topics.add(topic)
        return self._window[0] <= t <= self._window[1] and self._topic(topic)


def _parse_time(text: str | None, default: float) -> tuple[float, bool]:
    """Seconds, and whether they count from the start of the recording."""
    if text is None:
        return default, False
    try:
        if "-" in text[1:]:
            return datetime.fromisoformat(text.strip()).timestamp(), False
        return float(text), float(text) < 1e9
    except ValueError:
        raise ConfigError(
            f"'{text}' is not a time: give seconds from the start, Unix seconds, or a date "
            "such as 2026-05-01T14:30:00Z"
        ) from None
