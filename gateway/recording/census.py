"""A recording's span, topics and gaps."""

from collections import Counter

from gateway.bus.events import GAP
from gateway.recording.index import Span
from gateway.recording.reader import Recording
from gateway.recording.selection import Selection


class Census(Selection):
    def __init__(self, recording: Recording, *, whole: bool) -> None:
        super().__init__([recording], GAP.__eq__, None, None)
        self.counts: Counter[str] = Counter()
        self._ends: list[tuple[float, float]] = []
        """The earliest and the latest: each as a steady time, and as it was stamped."""
        self.missed = self._count_missed(whole)
        if recording.index and recording.damage:  # The index also counts what is beyond it.
            self.counts, self._ends = Counter(), []
            self.missed = self._count_missed(whole=True)
        elif recording.index:
            self.counts = recording.index.counts
        self.first = self._ends[0][1] if self._ends else None
        self.last = self._ends[1][1] if self._ends else None
        self.seconds = self._ends[1][0] - self._ends[0][0] if self._ends else None

    def note_passed(self, span: Span) -> None:
        self._note_time(span.start)
        self._note_time(span.end)

    def _count_missed(self, whole: bool) -> int:
        sizes = (gap.data.get("missed") for gap in self.events(whole=whole))
        return sum(size for size in sizes if isinstance(size, int))  # Null if it is unknown.

    def _wanted(self, topic: str, t: float) -> bool:
        wanted = super()._wanted(topic, t)
        self.counts[topic] += 1
        self._note_time(t)
        return wanted

    def _note_time(self, t: float) -> None:
        moment, ends = (t + self.timeline.shift, t), self._ends
        if not ends:
            ends += moment, moment
        elif moment > ends[1]:
            ends[1] = moment
        elif moment < ends[0]:
            ends[0] = moment
