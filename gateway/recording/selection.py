"""Choosing events by topic and time, from one recording or from several in a row."""

import math
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime

from gateway.bus.events import Event
from gateway.errors import ConfigError
from gateway.recording.index import Index, Span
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
        self._at_any_time, self._unbegun = since is None and until is None, True
        self._chosen: dict[str, bool] = {}
        self._channels: tuple[Index, set[int]] | None = None
        self.timeline = Timeline()
        self.start = self.now = math.nan
        """The first stamp, and that of the latest event, as if the clock had never been set."""

    @property
    def topics(self) -> set[str]:
        """Every topic met so far, chosen or not."""
        return set(self._chosen)

    def events(self, *, whole: bool = False) -> Iterator[Event]:
        """With `whole`, chunks that hold nothing of use are read too, and so checked."""
        self.timeline = Timeline()
        for recording in self._recordings:
            self.timeline.begin_file()
            yield from recording.events(self._wanted, None if whole else self._skips)

    def note_passed(self, span: Span) -> None:
        """The events of this chunk will not be seen."""

    def _wanted(self, topic: str, t: float) -> bool:
        self.now = steady = self.timeline.steady(t, topic)
        if (chosen := self._chosen.get(topic)) is None:
            chosen = self._choose(topic)
        if self._unbegun:
            self.start, self._unbegun = t, False
        return chosen and (self._at_any_time or self._is_in_time(t, t, steady - t))

    def _choose(self, topic: str) -> bool:
        return self._chosen.setdefault(topic, self._topic(topic))

    def _is_in_time(self, first: float, last: float, shift: float) -> bool:
        (since, from_start), (until, to_start) = self._since, self._until
        after = last + shift >= self.start + since if from_start else last >= since
        return after and (first + shift <= self.start + until if to_start else first <= until)

    def _skips(self, index: Index, span: Span) -> bool:
        """A chunk in which the clock may have been set is read, to find out by how much."""
        timeline, (first, last, *_) = self.timeline, span
        if self._channels is None or self._channels[0] is not index:
            self._channels = index, {id for id, name in index.topics.items() if self._choose(name)}
        if self._is_in_time(first, last, timeline.shift) and span.holds(self._channels[1]):
            return False
        beats = bool(index.heartbeats) and span.holds(index.heartbeats)
        if not timeline.is_smooth((first, last), heartbeats=beats):
            stamps = first, *index.heartbeat_stamps(span), last
            if not timeline.is_smooth(stamps, heartbeats=beats):
                return False
        timeline.pass_over(last, heartbeats=beats)
        self.note_passed(span)
        return True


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
