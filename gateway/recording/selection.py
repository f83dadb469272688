"""Choosing events by topic and time, from one recording or from several in a row."""

import math
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime

from gateway.bus.events import Event
from gateway.errors import ConfigError
from gateway.recording.reader import Recording
from gateway.recording.timeline import Timeline


class Selection:
    def __init__(
        self,
        recordings: Sequence[Recording],
        topic: Callable[[str], bool],
        since: str | None,
        until: str | None,
    ) -> None:
        self._recordings, self._topic = recordings, topic
        self._since, self._until = _parse_time(since, -math.inf), _parse_time(until, math.inf)
        self._timeline, self._start = Timeline(), math.nan
        self.topics: set[str] = set()
        """Every topic met so far, chosen or not."""

    def events(self) -> Iterator[Event]:
        self._timeline = Timeline()
        for recording in self._recordings:
            self._timeline.begin_file()
            yield from recording.events(self._wanted)

    def _wanted(self, topic: str, t: float) -> bool:
        if math.isnan(self._start):
            self._start = t
        self.topics.add(topic)
        (since, from_start), (until, to_start) = self._since, self._until
        steady, start = self._timeline.steady(t, topic), self._start
        after = steady >= start + since if from_start else t >= since
        before = steady <= start + until if to_start else t <= until
        return after and before and self._topic(topic)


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
