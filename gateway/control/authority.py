"""The one path by which a command reaches a driver, and the lease and latch that guard it."""

from collections.abc import Collection
from typing import Any

from gateway import errors
from gateway.bus.events import Publisher
from gateway.bus.requests import Acquire, Cancel, CommandRequest
from gateway.control.chain import Chain
from gateway.control.jobs import JobRecord
from gateway.control.lease import Lease
from gateway.control.line import Line
from gateway.control.motion import Motion
from gateway.control.neutral import NeutralGate
from gateway.control.states import State
from gateway.control.stopper import Report
from gateway.sdk.clock import Clock, Timer
from gateway.sdk.commands import Caller, Command
from gateway.sdk.declare import parse_args, plain
from gateway.sdk.driver import Driver
from gateway.sdk.interlock import Proposal
from gateway.text import suggest

MONITOR_PERIOD_S = 0.05
MAX_RUNNING = {"action": 256, "query": 16}
MAX_BACKLOG_FRAMES = 32


class Control:
    def __init__(
        self,
        name: str,
        real_time: Clock,
        driver: Driver,
        line: Line,
        motion: Motion,
        chain: Chain,
        events: Publisher,
        on_lease_lost: str,
        gate: NeutralGate,
    ) -> None:
        self._name, self._real_time, self._driver, self._line = name, real_time, driver, line
        self._motion, self._chain, self._events = motion, chain, events
        self._on_lease_lost, self._gate = on_lease_lost, gate
        self._monitor: Timer | None = None
        self._tripped = False
        """An interlock has objected since the last command."""
        self.lease: Lease | None = None
        self.estop: str | None = None
        """The reason for the latched e-stop."""

    @property
    def commands(self) -> dict[str, Command]:
        offered = dict(self._driver.commands)
        for interlock in self._chain.interlocks.values():
            offered |= {n: c for n, c in interlock.commands.items() if c.kind == "query"}
        return offered

    def is_hazardous(self, command: Command) -> bool:
        return command.hazardous or self._chain.is_hazardous(command.name)

    def acquire(self, request: Acquire, caller: Caller) -> dict[str, Any]:
        if self.lease:
            holder = self.lease.holder.name
            if not request.take:
                raise errors.Busy(f"{self._name} is held by {holder}", holder=holder)
            reason = f"{caller.name} took over from {holder}"
            self._motion.halt("stop", reason, client=caller.name)
            self.end_lease("taken", reason)
        elif request.take and self._motion.state is State.COMMANDED:
            self._motion.halt("stop", f"{caller.name} took over", client=caller.name)
        lease = self.lease = Lease(caller, request.ttl, self._real_time.now + request.ttl)
        self._gate.new_holder()
        self._announce("acquired", f"{caller.name} took the lease", client=caller.name)
        self._driver.on_lease(True)
        self._watch(lease)
        return {"lease": lease.token, "ttl": lease.ttl}

    def renew(self, token: str | None, caller: Caller) -> Lease:
        if token is None:
            raise errors.NoLease(f"lease: this needs a lease; acquire {self._name} first")
        if not (self.lease and self.lease.admits(token, caller)):
            now = f"{self.lease.holder.name} holds it" if self.lease else "acquire it again"
            raise errors.NoLease(f"lease: this lease on {self._name} is not live; {now}")
        self.lease.ends_at = self._real_time.now + self.lease.ttl
        return self.lease

    def end_lease(self, event: str, reason: str) -> None:
        if self.lease is None:
            return
        holder, self.lease = self.lease.holder.name, None
        self._announce(event, reason, client=holder)
        if self._on_lease_lost == "stop":
            self._motion.end_all(reason)
        else:
            self._motion.end_setpoints(reason)
        self._driver.on_lease(False)

    def keep_only(self, keys: Collection[str]) -> None:
        """End a lease whose key may no longer hold this vehicle."""
        if self.lease and self.lease.holder.key and self.lease.holder.key not in keys:
            self.abandon(f"the key of {self.lease.holder.name} was withdrawn")

    def abandon(self, reason: str) -> None:
        """Control cannot go on: stop a controlled vehicle, whatever `on_lease_lost` says."""
        if self.lease or self._motion.state is State.COMMANDED:
            self._motion.halt("stop", reason)
        self.end_lease("revoked", reason)

    def resume(self, estop: str | None) -> None:
        self.estop = estop

    def stop(
        self, latch: bool, reason: str, client: str, report: Report | None, connection: str = ""
    ) -> None:
        if latch and self.estop is None:
            self.estop = reason
        if self.lease:
            self.lease.forget_confirmations()
        own = self.lease is not None and self.lease.is_held_by(client, connection)
        self._motion.halt(
            "estop" if latch else "stop", reason, report, by_holder=own, client=client
        )

    def reset(self, client: str) -> None:
        if self.estop is not None:
            self._gate.close(self.estop)
            self.estop = None
            self._announce("reset", f"{client} reset the e-stop", client=client)

    def command(self, request: CommandRequest, caller: Caller, received: float) -> dict[str, Any]:
        command = self._driver.commands.get(request.name) or self._other_command(request.name)
        if command.kind != "query" and not caller.operator:
            raise errors.Forbidden(f"{caller.name} may only query and stop {self._name}")
        held = self.lease if self.lease and self.lease.admits(request.lease or "", caller) else None
        if command.kind == "query" or request.dry_run:
            held = None
        streamed = held and command.kind == "setpoint" and command.moves
        if streamed:
            self._gate.note_setpoint(command.name)
        # Even if the retry is late: `expired` would say that the command never ran.
        if held and request.key is not None and request.key in held.keyed:
            return self._retry(request, command, *self.renew(held.token, caller).keyed[request.key])
        request.require_in_time(self._real_time.now)
        lease = None if command.kind == "query" else self.renew(request.lease, caller)
        asked = Proposal(command, parse_args(command.args, request.args or {}))
        if streamed and asked.is_rest:
            self._gate.note_rest(command.name)
        if request.repeats is not None:
            self._require_no_stop_since(request.repeats)
        granted = self._admit(asked, request.dry_run)
        if request.dry_run:
            return {"command": None, "status": "dry_run", "args": plain(granted.args)}
        if lease:
            self._confirm(lease, asked, request.confirm)
            caller = lease.holder
        job = self._motion.jobs.create(command, granted.args, caller, received)
        self._motion.run(job, asked.args)
        if lease:
            if request.key is not None:
                lease.remember(request.key, asked, job)
            self._supervise(granted)
        return {**job.report(), "args": plain(job.args)}

    def cancel(self, request: Cancel, caller: Caller) -> dict[str, Any]:
        request.require_in_time(self._real_time.now)
        holder = self.renew(request.lease, caller).holder
        job = self._motion.jobs.find(request.command)
        self._motion.cancel(job, holder.name)
        return job.report()

    def _retry(
        self, request: CommandRequest, command: Command, first: Proposal, job: JobRecord
    ) -> dict[str, Any]:
        if command.name != job.name or parse_args(command.args, request.args or {}) != first.args:
            other = job.name if command.name != job.name else "other arguments"
            raise errors.Refused(f"key: it was first used with {other}; give each command its own")
        return {**job.report(), "args": plain(job.args)}

    def _other_command(self, name: str) -> Command:
        offered = self.commands
        if name not in offered:
            advice = f"{suggest(name, offered)} {self._driver.notes}".strip()
            raise errors.UnknownCommand(f"name: {self._name} has no command '{name}'; {advice}")
        return offered[name]

    def _require_no_stop_since(self, command_id: str) -> None:
        """A repeat is no new command, so it must not undo a stop that it crossed on its way."""
        if self._motion.jobs.find(command_id).stops_before != self._motion.stops:
            raise errors.Refused(f"{self._name} was stopped: {self._motion.last_stop}")

    def _admit(self, asked: Proposal, dry_run: bool) -> Proposal:
        command = asked.command
        if self.estop is not None and command.kind != "query":
            raise errors.EStopped(f"{self._name} is e-stopped ({self.estop}); reset it first")
        if command.needs_link and self._line.listening_only:
            raise errors.Refused(f"{self._name} is a recording, which can transmit nothing")
        if command.needs_link and not self._line.up:
            raise errors.LinkDown(f"the link to {self._name} is down: {self._line.reason}")
        if command.kind != "setpoint" and (
            len(self._motion.jobs.running(command.kind)) >= MAX_RUNNING[command.kind]
            or self._line.backlog >= MAX_BACKLOG_FRAMES
        ):
            raise errors.Overloaded(f"{self._name} already has too many commands waiting")
        if command.kind == "setpoint" and command.moves and not asked.is_rest:
            self._gate.require_open()
        try:
            self._driver.check(command.name, asked.args)
            if command.kind == "query":
                return asked
            return Proposal(command, self._chain.admit(asked))
        except (errors.Refused, errors.Interlocked) as refusal:
            # The holder no longer wants the setpoint before this one, so it must not run on.
            if not dry_run:
                self._motion.end_setpoint(command.name, str(refusal))
            raise

    def _confirm(self, lease: Lease, asked: Proposal, token: str | None) -> None:
        now = self._real_time.now
        if self.is_hazardous(asked.command) and not lease.confirms(token, asked, now):
            raise errors.ConfirmRequired(
                f"{asked.command.name} is hazardous: send it again with this error's token",
                confirm=lease.offer_confirmation(asked, now),
            )

    def _supervise(self, granted: Proposal) -> None:
        if not self._chain.interlocks:
            return
        self._tripped = False
        try:
            self._chain.applied(granted)
        except errors.Interlocked as fault:
            self._trip(fault)
        if self._monitor is None:
            self._monitor = self._real_time.every(MONITOR_PERIOD_S, self._run_monitors)

    def _run_monitors(self) -> None:
        if not self._motion.state.may_move:
            assert self._monitor is not None
            self._monitor.cancel()
            self._monitor = None
            return
        try:
            self._chain.monitor()
        except errors.Interlocked as fault:
            (self._trip if self._motion.state is State.COMMANDED else self._report_trip)(fault)

    def _trip(self, fault: errors.Interlocked) -> None:
        self._tripped = True
        self._motion.halt("trip", str(fault), interlock=fault.details["interlock"])

    def _report_trip(self, fault: errors.Interlocked) -> None:
        """Most interlocks go on objecting after a stop, so it is news only if that is failing."""
        if self._motion.stopper.evidence.verdict == "moving" and not self._tripped:
            self._tripped = True
            event = {"event": "trip", "reason": str(fault), "interlock": fault.details["interlock"]}
            self._events.publish("safety", event)

    def _watch(self, lease: Lease) -> None:
        if lease is not self.lease:
            return
        if self._real_time.now < lease.ends_at:
            self._real_time.at(lease.ends_at, lambda: self._watch(lease))
        else:
            silence = f"{lease.holder.name} did not renew its lease within {lease.ttl:g} s"
            self.end_lease("lapsed", silence)

    def _announce(self, event: str, reason: str, client: str) -> None:
        self._events.publish("safety", {"event": event, "reason": reason, "client": client})
