"""Reading recordings into each vehicle's story, and noting what is missing from them."""

from collections.abc import Collection, Sequence
from typing import Any

from gateway.bus.events import GAP, Event
from gateway.errors import ConfigError, GatewayError
from gateway.recording.reader import Recording
from gateway.recording.report.notes import read_note
from gateway.recording.report.story import Moment, Story
from gateway.recording.report.trail import Trail
from gateway.recording.selection import Selection
from gateway.recording.timeline import HEARTBEAT
from gateway.text import suggest

SUBJECTS = ("safety/", "alarm/", "link/", "command/", "telemetry/pose/")
FRESH_S = 3.0
"""An older pose says nothing of the moment of a stop."""


class Account:
    """Of all the vehicles, or of those named."""

    def __init__(
        self,
        recordings: Sequence[Recording],
        vehicles: Collection[str],
        since: str | None,
        until: str | None,
    ) -> None:
        if len({each.path.resolve() for each in recordings}) < len(recordings):
            raise ConfigError("a file is named twice, which would double its stops")
        self.recordings = recordings
        self._stories: dict[str, Story] = {}
        self._notes_read = 0
        self.span: list[Moment] = []
        self.gaps: list[tuple[Moment, dict[str, Any]]] = []
        self.holes: list[tuple[Moment, Moment, bool]] = []
        """From one heartbeat to the next that was recorded, and whether the daemon restarted."""
        self._beat: tuple[int, Moment] | None = None
        selection = Selection(recordings, _is_told, since, until)
        for event in selection.events():
            now = Moment(round(selection.now - selection.start, 4), event.t)
            self.span = [self.span[0], max(now, self.span[1])] if self.span else [now, now]
            self._take_notes()
            self._take(now, event)
        self.clock_steps = selection.timeline.steps
        if not self.span:
            damage = "".join(f"; {each.damage}" for each in recordings if each.damage)
            within = " in that time" if since or until else ""
            raise GatewayError(f"there are no events to report on{within}{damage}")
        for name in set(vehicles) - set(self._stories):
            raise GatewayError(f"it has no vehicle '{name}'; {suggest(name, self._stories)}")
        self.stories = [self._stories[name] for name in sorted(set(vehicles) or self._stories)]

    def trail_of(self, story: Story) -> Trail:
        """A vehicle with no pose of its own is placed by the one that its fence goes by."""
        sources = (self._stories.get(fence.pose_from) for fence in story.fences)
        return next((each.trail for each in (*sources, story) if each), story.trail)

    def _story(self, name: str) -> Story:
        if name not in self._stories:
            self._stories[name] = Story(name)
        return self._stories[name]

    def _take(self, now: Moment, event: Event) -> None:
        data = event.data
        if event.topic == HEARTBEAT:
            self._note_beat(now, event.seq)
            listed = data.get("vehicles")
            for entry in listed if isinstance(listed, list) else ():
                if isinstance(entry, dict):
                    self._story(str(entry.get("name"))).note_entry(now, entry)
        elif event.topic == GAP:
            self.gaps.append((now, data))
        else:
            self._tell(self._story(event.source), now, event)

    def _tell(self, story: Story, now: Moment, event: Event) -> None:
        data, subject = event.data, event.subject
        if subject == "telemetry/pose":
            story.trail.note(now.at, data)
        elif subject == "safety":
            pose = self.trail_of(story).latest
            story.note_safety(now, data, pose if pose and now.at - pose.at <= FRESH_S else None)
        elif subject == "command":
            story.note_command(now, data)
        elif subject == "alarm":
            story.note_alarm(now, data)
        else:
            if event.seq == 1:
                story.note_new_worker(now, data)
            story.note_link(now, data)
        story.last_heard = now

    def _note_beat(self, now: Moment, seq: int) -> None:
        before, self._beat = self._beat, (seq, now)
        if before and seq != before[0] + 1:
            self.holes.append((before[1], now, restarted := seq <= before[0]))
            for story in () if restarted else self._stories.values():
                story.note_hole()

    def _take_notes(self) -> None:
        if sum(len(each.vehicles) for each in self.recordings) == self._notes_read:
            return
        noted = [metadata for each in self.recordings for metadata in each.vehicles]
        for metadata in noted[self._notes_read :]:
            if (note := read_note(metadata)) is not None:
                self._story(metadata.get("vehicle", "")).notes.append(note)
        self._notes_read = len(noted)


def _is_told(topic: str) -> bool:
    source, _, subject = topic.partition("/")
    return topic in (HEARTBEAT, GAP) if source == "gateway" else subject in SUBJECTS
