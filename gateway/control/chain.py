"""The interlock chain: all must agree, and doubt means no."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from msgspec.structs import asdict, replace

from gateway.errors import BadArgs, Hung, Interlocked, Refused
from gateway.sdk.clock import Clock
from gateway.sdk.declare import Args, parse_args, plain
from gateway.sdk.interlock import Clamp, Interlock, Proposal

MAX_ROUNDS = 4
REST_AFTER_HANG_S = 5.0

Guard = Callable[..., Any]
"""Calls a function with its arguments, and raises `Hung` if it takes too long."""
LogFault = Callable[[str], object]
"""Logs the exception that is being handled, under a heading."""


class Admission(NamedTuple):
    granted: Proposal
    clamps: list[dict[str, str]]
    """Each interlock that changed the arguments, and why."""


def unguarded(function: Callable[..., Any], *args: object) -> Any:
    return function(*args)


class Chain:
    def __init__(self, real_time: Clock, guard: Guard, log_fault: LogFault) -> None:
        self._real_time, self._guard, self._log_fault = real_time, guard, log_fault
        self._hung_until: dict[str, float] = {}
        self._failed_to_read: dict[str, Interlocked] = {}
        self._logged: set[tuple[str, type]] = set()
        self.interlocks: dict[str, Interlock] = {}
        self.veto: Sequence[str] | None = None
        """The name of a required logger that is not recording, and why."""

    def is_hazardous(self, name: str) -> bool:
        return any(name in interlock.hazardous for interlock in self.interlocks.values())

    def admit(self, proposal: Proposal) -> Admission:
        """The arguments on which all agree. One's clamp is put to the others again."""
        if proposal.is_protective:
            return Admission(proposal, [])
        if self.veto and proposal.command.changes_vehicle:
            raise _refusal(*self.veto)
        agreed: set[str] = set()
        reasons: dict[str, str] = {}
        for name, interlock in list(self.interlocks.items()) * MAX_ROUNDS:
            if name in agreed:
                continue
            answer = self._call(name, interlock.check, proposal)
            args, reason = answer if isinstance(answer, Clamp) else (answer, "")
            if args is not None and args != proposal.args:
                args = self._valid_clamp(name, proposal, args)
                reasons.setdefault(name, str(reason) or _changes(proposal.args, args))
                proposal = proposal._replace(args=args)
                agreed.clear()
            agreed.add(name)
        if unsettled := [name for name in self.interlocks if name not in agreed]:
            raise _refusal(unsettled[0], "it and another interlock clamp against each other")
        clamps = [{"interlock": name, "reason": reason} for name, reason in reasons.items()]
        return Admission(proposal, clamps)

    def applied(self, proposal: Proposal) -> None:
        for name, interlock in self.interlocks.items():
            self._call(name, interlock.applied, proposal)

    def monitor(self) -> None:
        for name, interlock in self.interlocks.items():
            self._call(name, interlock.monitor)

    def note_reading(self, name: str, vehicle: str, telemetry: str) -> None:
        """An interlock that fails to take in a reading refuses until it has taken one."""
        self._failed_to_read.pop(name, None)
        try:
            self._call(name, self.interlocks[name].note_reading, vehicle, telemetry)
        except Interlocked as fault:
            self._failed_to_read[name] = fault

    def _valid_clamp(self, name: str, proposal: Proposal, args: object) -> Args:
        if not isinstance(args, proposal.command.args):
            raise _refusal(name, f"it returned a {type(args).__name__}, not the arguments or None")
        if proposal.command.kind != "setpoint" and not _only_slows(proposal.args, args):
            raise _refusal(name, "it would alter an action, and only setpoints may be clamped")
        try:
            return parse_args(proposal.command.args, plain(args))
        except (BadArgs, TypeError) as error:
            raise _refusal(name, f"it clamped to invalid arguments: {error}") from None

    def _call(self, name: str, function: Callable[..., Any], *args: object) -> Any:
        if name in self._failed_to_read:
            raise self._failed_to_read[name].with_traceback(None)
        # A hung interlock is left alone for a while: each new try would stall the worker again.
        if self._real_time.now < self._hung_until.get(name, 0.0):
            raise _refusal(name, "it hung")
        try:
            return self._guard(function, *args)
        except Refused as refusal:
            raise _refusal(name, str(refusal)) from None
        except Hung:
            self._hung_until[name] = self._real_time.now + REST_AFTER_HANG_S
            raise _refusal(name, "it hung") from None
        except Exception as error:
            if (name, type(error)) not in self._logged:
                self._logged.add((name, type(error)))
                self._log_fault(f"interlock {name} raised")
            raise _refusal(name, f"it raised {type(error).__name__}: {error}") from None


def _only_slows(asked: Args, granted: Args) -> bool:
    before, speed = getattr(asked, "speed", None), getattr(granted, "speed", None)
    slower = speed is not None and 0 < speed < (math.inf if before is None else before)
    return slower and replace(granted, speed=before) == asked


def _changes(asked: Args, granted: Args) -> str:
    before = asdict(asked)
    return ", ".join(
        f"{field} is {value} in place of {before[field]}"
        for field, value in asdict(granted).items()
        if value != before[field]
    )


def _refusal(name: str, reason: str) -> Interlocked:
    return Interlocked(f"{name}: {reason}", interlock=name)
