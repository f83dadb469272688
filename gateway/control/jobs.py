"""The status of each command, from `queued` to its end."""

import itertools
import secrets
from collections import OrderedDict
from typing import Any

from gateway.bus.events import Publisher
from gateway.errors import UnknownCommand
from gateway.sdk.clock import Clock, Task
from gateway.sdk.commands import Caller, Command
from gateway.sdk.declare import Args, plain

REMEMBERED = 1024
"""Finished commands of each kind, apart, so that a stream of setpoints evicts no action."""
MAX_RECORDED_TEXT = 16_384
"""Each subscriber's queue can hold thousands of events, so one must not be a mebibyte."""


def _for_the_record(args: Args) -> dict[str, Any]:
    return {
        name: f"{value[:MAX_RECORDED_TEXT]}… ({len(value)} characters)"
        if isinstance(value, str) and len(value) > MAX_RECORDED_TEXT
        else value
        for name, value in plain(args).items()
    }


class JobRecord:
    """The gateway's side of `gateway.sdk.Job`."""

    def __init__(
        self, jobs: "Jobs", id: str, command: Command, args: Args, caller: Caller, received: float
    ) -> None:
        self._jobs, self._received = jobs, received
        self.id, self.command, self.args, self.caller = id, command, args, caller
        self.status, self.final = "queued", False
        self.fraction: float | None = None
        self.detail = ""
        self.result: Any = None
        self.task: Task | None = None
        self.ends_when_sent = self.is_deferred = False
        self.stops_before = 0
        self.clamps: list[dict[str, str]] = []
        self.rank: float | None = None
        """Its frame's place in the outbox."""
        self.expires_at = 0.0
        self._latency: float | None = None
        self._announced, self._caveat = False, ""

    @property
    def name(self) -> str:
        return self.command.name

    @property
    def moves(self) -> bool:
        return self.command.moves and self.command.kind != "query"

    def sent(self) -> None:
        if self.status == "queued":
            self.status, self.detail = "sent", "" if self.is_deferred else self.detail
            self._latency = self._jobs.real_time.now - self._received
            if self.ends_when_sent:
                self.finish("sent")
            else:
                self._publish()

    def deferred(self, detail: str) -> None:
        if not self.final:  # Its rest is sent under it, and must not alter why it ended.
            self.is_deferred, self.detail = True, detail

    def accepted(self, detail: str = "") -> None:
        if not self.final and (self.status, self.detail) != ("accepted", detail):
            self.status, self.detail = "accepted", detail
            self._publish()

    def caveat(self, words: str) -> None:
        self._caveat = words

    def progress(self, fraction: float | None = None, detail: str = "") -> None:
        fraction = self.fraction if fraction is None else round(min(max(0.0, fraction), 1.0), 3)
        news = (None if fraction is None else float(fraction)), detail or self.detail
        if not self.final and news != (self.fraction, self.detail):
            self.fraction, self.detail = news
            self._publish()

    def finish(self, status: str, detail: str = "") -> None:
        if not self.final:
            self.status, self.final, self.detail = status, True, detail or self.detail
            if status == "done":
                self.fraction = 1.0
            elif self._caveat and status != "sent":
                self.detail += f"; {self._caveat}"
            self._jobs.retire(self)
            self._publish()

    def announce(self, requested: Args) -> None:
        """Publish its first event. Until now it could still have been refused."""
        self._announced = True
        first: dict[str, Any] = {"args": _for_the_record(self.args)}
        if requested is not self.args:
            first["requested"] = _for_the_record(requested)
        if self.clamps:
            first["clamped"] = self.clamps
        self._publish(first)

    def report(self) -> dict[str, Any]:
        return {
            "command": self.id,
            "status": self.status,
            "final": self.final,
            "progress": self.fraction,
            "detail": self.detail,
            "result": self.result,
        }

    def _publish(self, extra: dict[str, Any] | None = None) -> None:
        if not self._announced:
            return
        data = self.report()
        data.update(extra or (), name=self.name, kind=self.command.kind, client=self.caller.name)
        if self._latency is not None:
            data["latency"], self._latency = self._latency, None
        self._jobs.events.publish("command", data)


class Jobs:
    def __init__(self, real_time: Clock, events: Publisher) -> None:
        self.real_time, self.events = real_time, events
        self.unfinished: dict[str, JobRecord] = {}
        self._finished: dict[str, OrderedDict[str, JobRecord]] = {}
        # The prefix keeps ids from before a restart from naming new commands.
        self._ids = map(f"{secrets.token_hex(3)}-{{}}".format, itertools.count(1))

    def create(self, command: Command, args: Args, caller: Caller, received: float) -> JobRecord:
        job = JobRecord(self, next(self._ids), command, args, caller, received)
        self.unfinished[job.id] = job
        return job

    def retire(self, job: JobRecord) -> None:
        del self.unfinished[job.id]
        finished = self._finished.setdefault(job.command.kind, OrderedDict())
        finished[job.id] = job
        if len(finished) > REMEMBERED:
            finished.popitem(last=False)

    def running(self, kind: str) -> list[JobRecord]:
        return [job for job in self.unfinished.values() if job.command.kind == kind]

    def find(self, id: str) -> JobRecord:
        for group in (self.unfinished, *self._finished.values()):
            if id in group:
                return group[id]
        raise UnknownCommand(f"command: no command has the id '{id}', or it ended long ago")
