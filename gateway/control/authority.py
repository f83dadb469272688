"""The one path by which a command reaches a driver, and the lease and latch that guard it."""

import functools
from collections.abc import Collection
from typing import Any

from gateway import errors
from gateway.bus.events import Publisher
from gateway.bus.requests import Acquire, Cancel, CommandRequest
from gateway.control.chain import Admission, Chain
from gateway.control.jobs import JobRecord
from gateway.control.lease import Lease
from gateway.control.line import Line
from gateway.control.lookout import Lookout
from gateway.control.motion import Motion
from gateway.control.neutral import NeutralGate
from gateway.control.states import State
from gateway.control.stopper import Report
from gateway.sdk.clock import Clock
from gateway.sdk.commands import Caller, Command
from gateway.sdk.declare import Args, parse_args, plain
from gateway.sdk.driver import Driver
from gateway.sdk.interlock import Proposal
from gateway.sdk.vocabulary import FURTHER_AXES
from gateway.text import suggest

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
        self.lookout = Lookout(real_time, motion, chain, events)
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
        by_interlock = command.protective is not True and self._chain.is_hazardous(command.name)
        return command.hazardous or by_interlock

    def make_way(self, request: Acquire, caller: Caller) -> None:
        """Free the vehicle for a new holder, or refuse."""
        if self.lease:
            holder = self.lease.holder.name
            if not request.take:
                raise errors.Busy(f"{self._name} is held by {holder}", holder=holder)
            reason = f"{caller.name} took over from {holder}"
            self._motion.halt("stop", reason, client=caller.name)
            self.end_lease("taken", reason)
        elif request.take and self._motion.state is State.COMMANDED:
            self._motion.halt("stop", f"{caller.name} took over", client=caller.name)

    def acquire(self, request: Acquire, caller: Caller, outdated: bool = False) -> dict[str, Any]:
        self.make_way(request, caller)
        lease = self.lease = Lease(caller, request.ttl, self._real_time.now + request.ttl, outdated)
        self._gate.new_holder()
        self._announce("acquired", f"{caller.name} took the lease", client=caller.name)
        self._driver.on_lease(True)
        self.lookout.note_lease(True)
        self._watch(lease)
        notes = {"notes": self._driver.notes} if self._driver.notes else {}
        return {"lease": lease.token, "ttl": lease.ttl, **notes}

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
        self.lookout.note_lease(False)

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
        asked = Proposal(command, self._read_args(command, request))
        if lease and lease.outdated and not asked.is_protective:
            raise errors.Refused(
                f"lease: a reload of {self._name} is pending, so this lease is for protective "
                "commands alone; release it, and acquire again"
            )
        if streamed and asked.is_rest:
            self._gate.note_rest(command.name)
        if request.repeats is not None:
            self._require_no_stop_since(request.repeats)
        granted, clamps = self._admit(asked, caller, request.dry_run)
        if request.dry_run:
            return {"command": None, "status": "dry_run", **_as_applied(granted.args, clamps)}
        if lease:
            self._confirm(lease, asked, request.confirm)
            caller = lease.holder
        job = self._motion.jobs.create(command, granted.args, caller, received)
        job.clamps, state_before = clamps, self._motion.state
        self._motion.run(job, asked.args)
        if lease:
            if request.key is not None:
                lease.remember(request.key, asked, job)
            self.lookout.note_command(granted, state_before)
        return {**job.report(), **_as_applied(job.args, clamps)}

    def cancel(self, request: Cancel, caller: Caller) -> dict[str, Any]:
        request.require_in_time(self._real_time.now)
        holder = self.renew(request.lease, caller).holder
        job = self._motion.jobs.find(request.command)
        self._motion.cancel(job, holder.name)
        return job.report()

    def _retry(
        self, request: CommandRequest, command: Command, first: Proposal, job: JobRecord
    ) -> dict[str, Any]:
        if command.name != job.name or self._read_args(command, request) != first.args:
            other = job.name if command.name != job.name else "other arguments"
            raise errors.Refused(f"key: it was first used with {other}; give each command its own")
        return {**job.report(), **_as_applied(job.args, job.clamps)}

    def _read_args(self, command: Command, request: CommandRequest) -> Args:
        given = request.args or {}
        for axis in _axes_lacking(command.args):
            if given.get(axis, 0) != 0:
                refusal = errors.Refused(f"{axis}: {self._name} cannot {command.name} that way")
                if not request.dry_run:
                    self._motion.end_setpoint(command.name, str(refusal))
                raise refusal
            if axis in given:
                given = {field: value for field, value in given.items() if field != axis}
        return parse_args(command.args, given)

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

    def _admit(self, asked: Proposal, caller: Caller, dry_run: bool) -> Admission:
        command = asked.command
        if self.estop is not None and command.kind != "query":
            raise errors.EStopped(f"{self._name} is e-stopped ({self.estop}); reset it first")
        if command.needs_link and self._line.listening_only:
            raise errors.Refused(f"{self._name} is a recording, which can transmit nothing")
        if command.needs_link and not self._line.up:
            raise errors.LinkDown(f"the link to {self._name} is down: {self._line.reason}")
        if command.kind != "setpoint" and self._is_crowded(asked, caller):
            raise errors.Overloaded(f"{self._name} already has too many commands waiting")
        if (
            command.kind == "setpoint"
            and command.moves
            and not (asked.is_rest or asked.is_protective)
        ):
            self._gate.require_open()
        try:
            self._driver.check(command.name, asked.args)
            if command.kind == "query":
                return Admission(asked, [])
            return self._chain.admit(asked)
        except (errors.Refused, errors.Interlocked) as refusal:
            # The holder no longer wants the setpoint before this one, so it must not run on.
            if not dry_run:
                self._motion.end_setpoint(command.name, str(refusal))
            raise

    def _is_crowded(self, asked: Proposal, caller: Caller) -> bool:
        """Bystanders' queries must crowd out neither the holder nor a second person's check-in."""
        command, running = asked.command, self._motion.jobs.running(asked.command.kind)
        if command.kind == "query":
            share = self._share(command.name, caller)
            running = [job for job in running if self._share(job.name, job.caller) == share]
        waits_for_line = command.name in self._driver.commands and not asked.is_protective
        return len(running) >= MAX_RUNNING[command.kind] or (
            waits_for_line and self._line.backlog >= MAX_BACKLOG_FRAMES
        )

    def _share(self, query: str, caller: Caller) -> tuple[bool, bool]:
        by_holder = self.lease is not None and self.lease.is_held_by(caller.name, caller.connection)
        return query in self._driver.commands, by_holder

    def _confirm(self, lease: Lease, asked: Proposal, token: str | None) -> None:
        now = self._real_time.now
        hazardous = (
            asked.command.hazardous if asked.is_protective else self.is_hazardous(asked.command)
        )
        if hazardous and not lease.confirms(token, asked, now):
            raise errors.ConfirmRequired(
                f"{asked.command.name} is hazardous: send it again with this error's token",
                confirm=lease.offer_confirmation(asked, now),
            )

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


def _as_applied(args: Args, clamps: list[dict[str, str]]) -> dict[str, Any]:
    return {"args": plain(args), "clamped": clamps} if clamps else {"args": plain(args)}


@functools.cache
def _axes_lacking(kind: type[Args]) -> list[str]:
    return [
        axis
        for base, axes in FURTHER_AXES.items()
        for axis in axes
        if issubclass(kind, base) and axis not in kind.__struct_fields__
    ]
