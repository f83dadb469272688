"""Running admitted commands on the driver, and ending them: expiry, cancel, stop, link loss."""

import contextlib
import inspect
from collections import defaultdict
from collections.abc import Coroutine, Sequence
from typing import Any

from gateway.bus.events import Publisher
from gateway.control.jobs import JobRecord, Jobs
from gateway.control.line import Line
from gateway.control.neutral import NeutralGate
from gateway.control.outbox import NEXT, STOP
from gateway.control.resting import Resting
from gateway.control.states import State
from gateway.control.stopper import Report, Stopper
from gateway.errors import Cancelled, Failed, Refused, RequestError, TimedOut
from gateway.sdk.clock import Clock, Timer
from gateway.sdk.commands import Command
from gateway.sdk.declare import Args, plain
from gateway.sdk.driver import Driver
from gateway.sdk.exchange import Batch
from gateway.sdk.interlock import Proposal
from gateway.sdk.scope import Scope

_ENDINGS: dict[type, str] = {TimedOut: "timed_out", Cancelled: "cancelled"}


class Motion:
    def __init__(
        self,
        real_time: Clock,
        clock: Clock,
        driver: Driver,
        line: Line,
        events: Publisher,
        setpoint_timeout: float,
        gate: NeutralGate,
        format: int,
    ) -> None:
        self._real_time, self._clock, self._driver, self._gate = real_time, clock, driver, gate
        self._line, self._events, self._timeout = line, events, setpoint_timeout
        self._setpoints: dict[str, tuple[JobRecord, Timer]] = {}
        self._in_next_frame: list[JobRecord] = []
        self._scopes: defaultdict[str, Scope] = defaultdict(
            lambda: Scope(clock, sender_may_be_a_task=format < 2)
        )
        self._resting = Resting(real_time, self._moving, self._try_rest)
        self.jobs = Jobs(real_time, events)
        self.stopper = Stopper(real_time, clock, driver, line, events)
        self.last_stop: str | None = None
        self.stops = 0
        self.set_going: dict[str, Proposal] = {}
        """The moving actions since the last stop, ended or not."""
        line.listener = self

    @property
    def state(self) -> State:
        return self.stopper.state

    @property
    def active(self) -> list[Proposal]:
        return [Proposal(job.command, job.args) for job in self._live()]

    def run(self, job: JobRecord, requested: Args) -> None:
        """Start a command. Raises the driver's refusal, if it comes before any wait."""
        command, job.stops_before = job.command, self.stops
        job.expires_at = self._real_time.now + self._timeout
        replaced = self._replace(job) if command.kind != "query" else False
        try:
            self._start(job)
        except RequestError:
            self._end(job, "failed", "refused")
            if replaced:
                self.halt("stop", f"{command.name} was refused after it had replaced a command")
            elif command.kind != "setpoint":
                self._end_scope(job)
            raise
        job.announce(requested)
        if command.kind == "setpoint":
            expiry = self._real_time.at(job.expires_at, lambda: self._expire(job))
            self._setpoints[command.name] = job, expiry
        if job.moves:
            self._note_moving(job)

    def cancel(self, job: JobRecord, client: str) -> None:
        reason = f"{job.name} was cancelled by {client}"
        if job.command.kind == "setpoint":
            if job in self._live():
                self.end_setpoint(job.name, reason, by_holder=True)
        elif not job.final:
            self._end(job, "cancelled", reason)
            handled = job.command.kind == "query" or self._driver.on_cancel(job)
            if job.moves and handled:
                self._end_scope(job)
            elif job.moves:
                self.halt("stop", reason, by_holder=True, client=client)

    def end_setpoint(self, name: str, reason: str, *, by_holder: bool = False) -> None:
        """Bring one setpoint to rest; if nothing else is going on, stop the vehicle."""
        if name not in self._setpoints:
            return
        job = self._setpoints[name][0]
        self._end(job, "cancelled", reason)
        if self._moving() or not job.moves:
            try:
                self._send_rest(job)
                if job.moves:
                    self._resting.begin(job)
            except (RequestError, Failed) as error:
                self.halt("stop", f"{reason}, and the driver would not end it alone: {error}")
        else:
            dialogues = [each for each in self._live() if each.task]
            self.halt("stop", reason, spare=dialogues, by_holder=by_holder)

    def end_setpoints(self, reason: str) -> None:
        for name in list(self._setpoints):
            self.end_setpoint(name, reason)
        self._resting.end()

    def end_all(self, reason: str) -> None:
        """End every setpoint and action, with a stop if any could have moved something."""
        if self.state is State.COMMANDED:
            self.halt("stop", reason)
        self.end_setpoints(reason)
        for job in self._live():
            self._end(job, "cancelled", reason)

    def halt(
        self,
        event: str,
        reason: str,
        report: Report | None = None,
        *,
        spare: Sequence[JobRecord] = (),
        by_holder: bool = False,
        **facts: str,
    ) -> None:
        """The one way in which a vehicle is stopped. Only what moves nothing may be spared.

        `by_holder` says that the holder caused it, so that its next setpoint is a new decision.
        """
        ended = [job for job in self._live() if job not in spare]
        self._end_quietly(ended, "cancelled", reason)
        for scope in self._scopes.values():
            self._line.gather(scope.end)
        self.set_going.clear()
        self._resting.end()
        self.last_stop, self.stops = reason, self.stops + 1
        if not by_holder:
            self._gate.close(reason)
        self.stopper.stop(report, [*spare, *self.jobs.running("query")])
        for job in ended:
            if job.command.kind == "setpoint" and not job.moves:  # No stop covers it.
                self._try_rest(job)
        self._events.publish("safety", {"event": event, "reason": reason, **facts})

    def link_changed(self, up: bool, reason: str) -> None:
        if up:
            if self.stopper.reconnected():
                self.halt("stop", "the link is back, and a stop was owed")
            return
        reason = f"the link was lost: {reason}"
        needing_link = [job for job in self.jobs.unfinished.values() if job.command.needs_link]
        self._end_quietly(needing_link, "failed", reason)
        self.end_all(reason)

    @property
    def owes_a_stop(self) -> bool:
        return self.state in (State.STOPPING, State.STOP_SENT) or self._driver.estopped

    def send_between_stops(self, data: bytes) -> None:
        """These bytes may be a handshake that a stop needs, or motion that the driver resumes."""
        stop = self._driver.estop if self._driver.estopped else self._driver.stop
        before, after = (self._line.gather(stop)[1] for _ in range(2))
        self._line.send(Batch([before, data, after]), STOP if before else None)

    def opened_unheard(self) -> None:
        """The stop does not wait to hear the vehicle: a poll may lose the link again first."""
        if self.state is State.STOPPING:
            self.stopper.stop(None, ())

    def left_in_doubt(self, owner: object) -> None:
        if owner not in (None, STOP) and self.state.may_move:
            self.stopper.expect_late_command()

    def input_read(self) -> None:
        seen = self.stopper.judge()
        if seen and self._driver.estopped:
            reason = f"it is e-stopped, but {seen}; the e-stop is being sent again"
            self.halt("moving_unbidden", reason)
            self.stopper.alarms.sound("moving_unbidden", reason)
        elif seen:
            self.halt("stop", f"the stop did not work: {seen}")

    def frame_written(self, owner: object) -> None:
        self.stopper.frame_written(owner)
        if isinstance(owner, JobRecord):
            owner.sent()
        elif owner is not STOP:
            if isinstance(owner, Scope):
                owner.note_write()
            waiting, self._in_next_frame = self._in_next_frame, []
            for job in waiting:
                job.sent()

    def _note_moving(self, job: JobRecord) -> None:
        proposal = Proposal(job.command, job.args)
        rest = proposal.is_rest
        self.stopper.note_command(job.name, rest=rest)
        self._resting.note_command(job.command)
        if not rest and self._scopes[job.name].note_command() and self._is_adrift(job):
            advice = "its driver may count on a task that a stop has ended; spawn that in `start`"
            self._driver.warn(f"{job.name} wrote nothing: {advice}")
        if job.command.kind == "action":
            self.set_going[job.name] = proposal

    def _is_adrift(self, job: JobRecord) -> bool:
        return job in self._in_next_frame and not self._driver.frame_period

    def _moving(self) -> list[Command]:
        return [job.command for job in self._live() if job.moves]

    def _live(self) -> list[JobRecord]:
        # A setting that the driver has taken goes out with its next frame, stop or no stop.
        actions = [
            job
            for job in self.jobs.running("action")
            if job.command.moves or job.task or job not in self._in_next_frame
        ]
        return [job for job, _ in self._setpoints.values()] + actions

    def _send_rest(self, job: JobRecord) -> None:
        self._end_scope(job)
        self._line.send(self._call_driver(job, job.command.args())[1], None, NEXT)

    def _try_rest(self, job: JobRecord) -> None:
        with contextlib.suppress(RequestError, Failed):
            self._send_rest(job)

    def _call_driver(self, job: JobRecord, args: Args) -> tuple[Any, bytes]:
        self._clock.scope = self._scope_of(job)
        try:
            return self._line.gather(job.command.run, args, job)
        finally:
            self._clock.scope = None

    def _scope_of(self, job: JobRecord) -> Scope | None:
        return self._scopes[job.name] if job.moves else None

    def _end_scope(self, job: JobRecord) -> None:
        """End what one command started. Its repeating timers may serve others, and go on."""
        if job.moves and not any(other.name == job.name and other.task for other in self._live()):
            scope = self._scopes[job.name]
            self._line.gather(scope.end_pending)
            self._line.drop(lambda owner: owner is scope)

    def _end_quietly(self, jobs: list[JobRecord], status: str, reason: str) -> None:
        for job in jobs:
            # Gathered and thrown away: what an action writes as it is closed must not go out.
            self._line.gather(self._end, job, status, reason)

    def _replace(self, job: JobRecord) -> bool:
        command = job.command
        older = [
            other
            for other in self._live()
            if other is not job
            and (
                (command.channel is not None and other.command.channel == command.channel)
                or (command.kind == "setpoint" and other.name == command.name)
            )
        ]
        for other in older:
            if other.name == job.name and other.status == "queued" and other.rank is not None:
                # Or on a full line it would never leave, and the one on the vehicle never expire.
                job.rank, job.expires_at = other.rank, other.expires_at
            self._end(other, "cancelled", f"replaced by a newer {command.name}")
            if other.command.kind == "action":
                self._end_scope(other)
            elif other.name != job.name:
                # The vehicle may keep it beside the new command, and go back to it later.
                self._try_rest(other)
        return bool(older)

    def _start(self, job: JobRecord) -> None:
        try:
            result, data = self._call_driver(job, job.args)
        except Failed as error:
            raise Refused(str(error)) from None
        unanswered = job.command.kind == "setpoint" or (
            self._driver.one_way and job.command.kind == "action"
        )
        if unanswered and not (data or job.is_deferred) and job.status == "queued":
            self._in_next_frame.append(job)
        if inspect.iscoroutine(result):
            refusals: list[RequestError] = []
            dialogue = self._follow(job, result, refusals)
            job.task = self._clock.spawn(dialogue, job, self._scope_of(job))
            if refusals:
                raise refusals[0]
            return
        job.result = plain(result)
        # A plain function cannot have heard an answer to what it wrote.
        job.ends_when_sent = unanswered or bool(data)
        if data:
            job.rank = self._clock.now if job.rank is None else job.rank
            self._line.send(data, job, job.rank)
        if not job.ends_when_sent:
            job.finish("done")
        elif job.status == "sent":  # The driver has said so itself.
            job.finish("sent")

    async def _follow(
        self, job: JobRecord, dialogue: Coroutine[Any, Any, Any], refusals: list[RequestError]
    ) -> None:
        try:
            job.result = plain(await dialogue)
        except (RequestError, Failed) as error:
            if isinstance(error, RequestError) and job.task is None and job.status == "queued":
                refusals.append(error)
            else:
                self._end(job, _ENDINGS.get(type(error), "failed"), str(error))
            return
        if not self._driver.one_way or job.command.kind == "query":
            job.finish("done")
        elif job.status == "queued":
            job.ends_when_sent = True
        else:
            job.finish("sent")

    def _expire(self, job: JobRecord) -> None:
        name, unsent = job.name, job.status == "queued" and job.rank is not None
        fault = "did not reach the wire" if unsent else "was not repeated"
        reason = f"{name} {fault} within {self._timeout:g} s"
        self._events.publish("safety", {"event": "expired", "reason": reason, "name": name})
        self.end_setpoint(name, reason, by_holder=True)

    def _end(self, job: JobRecord, status: str, detail: str) -> None:
        if job.name in self._setpoints and self._setpoints[job.name][0] is job:
            self._setpoints.pop(job.name)[1].cancel()
        if job in self._in_next_frame:
            self._in_next_frame.remove(job)
        self._line.drop(lambda owner: owner is job)
        job.finish(status, detail)
        if job.task:
            job.task.cancel()
