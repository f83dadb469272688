"""One vehicle's holders, stops and alarms, from its events."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gateway.recording.report.notes import Guard, Note
from gateway.recording.report.trail import Sample, Trail

STOPS = ("stop", "estop", "trip", "moving_unbidden")
LEASE_ENDS = ("released", "lapsed", "taken", "revoked")
SENT_AGAIN = "the link is back, and a stop was owed"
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
    outcome: str = "it had not been seen to hold where this report ends"
    remarks: list[str] = field(default_factory=list)


class Story:
    def __init__(self, name: str) -> None:
        self.name, self.trail = name, Trail()
        self.notes: list[Note] = []
        self.holdings: list[Holding] = []
        self.stops: list[Stop] = []
        self.incidents: list[tuple[Moment, str]] = []
        self.last_heard: Moment | None = None
        self._open: list[Stop] = []
        self._link_was_up: bool | None = None

    @property
    def fences(self) -> list[Guard]:
        """The last that it had."""
        return next((note.fences for note in reversed(self.notes) if note.fences), [])

    def note_safety(self, now: Moment, data: dict[str, Any], pose: Sample | None) -> None:
        kind, reason = data.get("event"), str(data.get("reason", ""))
        client = str(data.get("client") or data.get("interlock") or "")
        if kind in ("stop_unconfirmed", "rescue") or (self._open and reason == SENT_AGAIN):
            for stop in self._open:
                stop.remarks += [] if reason in stop.remarks else [reason]
        elif kind in STOPS:
            self.stops.append(Stop(now, str(kind), reason, client, pose))
            self._open.append(self.stops[-1])
        elif kind == "stopped":
            for stop in self._close(reason):
                stop.held_after = max(0.0, now.at - stop.began.at)
                stop.ran_on = stop.pose.distance_to(pose) if stop.pose and pose else None
        elif kind == "acquired":
            self.end_holding(now, "its end was not recorded")
            self.holdings.append(Holding(client, now))
        elif kind in LEASE_ENDS:
            if not self.holdings:
                self.holdings.append(Holding(client, now, was_held_already=True))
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
        """From a heartbeat, which shows a lease whose events are absent, and a stop only sent."""
        holder, last = entry.get("holder"), self.holdings[-1] if self.holdings else None
        known = last.client if last and not last.ended else None
        settled = not last or now.at - (last.ended or last.began).at > HEARTBEAT_LAGS_S
        if settled and holder != known:
            self.end_holding(now, "its end was not recorded")
            self.holdings += [Holding(str(holder), now, was_held_already=True)] if holder else []
        overdue = self._open and now.at - self._open[-1].began.at > HEARTBEAT_LAGS_S
        if overdue and entry.get("motion") == "stop_sent":
            self._close("it was sent several times; this vehicle cannot show that it has stopped")

    def note_new_worker(self, now: Moment, link: dict[str, Any]) -> None:
        """Or the core's word that there is none. A daemon that is killed says nothing."""
        self.trail.note_restart()
        if str(link.get("reason")).startswith("the worker ended"):
            self.end_holding(now, str(link["reason"]))
        elif self.last_heard:
            self.end_holding(self.last_heard, "the recording breaks off, and the daemon restarts")

    def note_hole(self) -> None:
        self._close("the recording has a hole before it was seen to hold")

    def end_holding(self, now: Moment, how: str) -> None:
        if self.holdings and self.holdings[-1].ended is None:
            self.holdings[-1].ended, self.holdings[-1].how = now, how

    def _close(self, outcome: str) -> list[Stop]:
        closed, self._open = self._open, []
        for stop in closed:
            stop.outcome = outcome
        return closed
