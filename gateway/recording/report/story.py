"""From a recording's events to each vehicle's holders, stops and alarms."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gateway.bus.events import GAP, Event
from gateway.errors import GatewayError
from gateway.recording.reader import Recording
from gateway.recording.report.notes import Guard, Note, read_note
from gateway.recording.report.trail import Sample, Trail
from gateway.recording.selection import Selection
from gateway.recording.timeline import HEARTBEAT
from gateway.text import suggest

STOPS = ("stop", "estop", "trip", "moving_unbidden")
LEASE_ENDS = ("released", "lapsed", "taken", "revoked")
SUBJECTS = ("safety/", "alarm/", "link/", "command/", "telemetry/pose/")
RESTART = "gateway/restart/"
FRESH_S = 3.0
"""An older pose says nothing of the moment of a stop."""
HEARTBEAT_LAGS_S = 0.5


class Moment(NamedTuple):
    at: float
    """Seconds from the start, as `--since` counts them."""
    t: float


@dataclass
class Holding:
    client: str
    began: Moment
    was_held_already: bool = False
    ended: Moment | None = None
    how: str = ""


@dataclass
class Stop:
    began: Moment
    kind: str
    cause: str
    by: str
    pose: Sample | None
    held_after: float | None = None
    ran_on: float | None = None
    outcome: str = "the recording does not show that it held"
    remarks: list[str] = field(default_factory=list)


class Story:
    """Of one vehicle."""

    def __init__(self, name: str) -> None:
        self.name, self.trail = name, Trail()
        self.notes: list[Note] = []
        self.holdings: list[Holding] = []
        self.stops: list[Stop] = []
        self.incidents: list[tuple[Moment, str]] = []
        self._open: list[Stop] = []
        self._link_was_up: bool | None = None

    @property
    def fences(self) -> list[Guard]:
        return self.notes[-1].fences if self.notes else []

    def note_safety(self, now: Moment, data: dict[str, Any], pose: Sample | None) -> None:
        kind, reason = data.get("event"), str(data.get("reason", ""))
        client = str(data.get("client") or data.get("interlock") or "")
        if kind in STOPS:
            self.stops.append(Stop(now, str(kind), reason, client, pose))
            self._open.append(self.stops[-1])
        elif kind == "stopped":
            for stop in self._close(reason):
                stop.held_after = max(0.0, now.at - stop.began.at)
                stop.ran_on = stop.pose.distance_to(pose) if stop.pose and pose else None
        elif kind in ("stop_unconfirmed", "rescue"):
            for stop in self._open:
                stop.remarks += [] if reason in stop.remarks else [reason]
        elif kind == "acquired":
            self.end_holding(now, "its end was not recorded")
            self.holdings.append(Holding(client, now))
        elif kind in LEASE_ENDS:
            self.note_holder(now, client)
            self.end_holding(now, reason)
        elif kind in ("reset", "warning"):
            self.incidents.append((now, reason if kind == "reset" else f"warning: {reason}"))

    def note_command(self, now: Moment, data: dict[str, Any]) -> None:
        """Only a command's first event has `args`, and a refused one has none."""
        args, name, client = data.get("args"), data.get("name"), data.get("client")
        if not (self._open and isinstance(args, dict)):
            return
        is_setpoint = data.get("kind") == "setpoint"
        moves = name in self.notes[-1].moves if self.notes else is_setpoint or name == "goto"
        if moves and (any(args.values()) or not is_setpoint):
            for stop in self._close(""):
                after = now.at - stop.began.at
                stop.outcome = f"{client} sent {name} {after:.2f} s later, before it held"

    def note_link(self, now: Moment, data: dict[str, Any]) -> None:
        was_up, self._link_was_up = self._link_was_up, data.get("link") == "up"
        if was_up and not self._link_was_up:
            self.incidents.append((now, f"link down: {data.get('reason')}"))
        elif was_up is False and self._link_was_up:
            self.incidents.append((now, "link up"))

    def note_alarm(self, now: Moment, data: dict[str, Any]) -> None:
        news = data.get("text") if data.get("active") else "cleared"
        self.incidents.append((now, f"alarm {data.get('name')}: {news}"))

    def note_entry(self, now: Moment, entry: dict[str, Any]) -> None:
        """From a heartbeat, which alone shows what began earlier, and a stop that is only sent."""
        if entry.get("holder"):
            self.note_holder(now, str(entry["holder"]))
        overdue = self._open and now.at - self._open[-1].began.at > HEARTBEAT_LAGS_S
        if overdue and entry.get("motion") == "stop_sent":
            self._close("it was sent several times; this vehicle cannot show that it has stopped")

    def note_holder(self, now: Moment, client: str) -> None:
        if not self.holdings:
            self.holdings.append(Holding(client, now, was_held_already=True))

    def end_holding(self, now: Moment, how: str) -> None:
        if self.holdings and self.holdings[-1].ended is None:
            self.holdings[-1].ended, self.holdings[-1].how = now, how

    def _close(self, outcome: str) -> list[Stop]:
        closed, self._open = self._open, []
        for stop in closed:
            stop.outcome = outcome
        return closed


class Account:
    """Of all the vehicles, or of those named."""

    def __init__(
        self,
        recordings: Sequence[Recording],
        vehicles: Collection[str],
        since: str | None,
        until: str | None,
    ) -> None:
        self.recordings = recordings
        self._stories: dict[str, Story] = {}
        self._notes_read = 0
        self.span: list[Moment] = []
        self.gaps: list[tuple[Moment, dict[str, Any]]] = []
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
        data, subject = event.data, event.subject
        if event.topic == HEARTBEAT:
            listed = data.get("vehicles")
            for entry in listed if isinstance(listed, list) else ():
                if isinstance(entry, dict):
                    self._story(str(entry.get("name"))).note_entry(now, entry)
        elif event.topic == GAP:
            self.gaps.append((now, data))
        elif event.topic == RESTART:
            if story := self._stories.get(str(data.get("name"))):
                story.end_holding(now, f"the worker was lost: {data.get('reason')}")
        elif subject == "telemetry/pose":
            self._story(event.source).trail.note(now.at, data)
        elif subject == "safety":
            story = self._story(event.source)
            pose = self.trail_of(story).latest
            story.note_safety(now, data, pose if pose and now.at - pose.at <= FRESH_S else None)
        else:
            getattr(self._story(event.source), f"note_{subject}")(now, data)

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
    return topic in (HEARTBEAT, GAP, RESTART) if source == "gateway" else subject in SUBJECTS
