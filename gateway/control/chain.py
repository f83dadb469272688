"""The interlock chain: all must agree, and doubt means no."""

from collections.abc import Callable, Sequence
from typing import Any

from gateway.errors import BadArgs, Hung, Interlocked, Refused
from gateway.sdk.clock import Clock
from gateway.sdk.declare import Args, parse_args, plain
from gateway.sdk.interlock import Interlock, Proposal

MAX_ROUNDS = 4
REST_AFTER_HANG_S = 5.0

Guard = Callable[..., Any]
"""Calls a function with its arguments, and raises `Hung` if it takes too long."""
LogFault = Callable[[str], object]
"""Logs the exception that is being handled, under a heading."""


def unguarded(function: Callable[..., Any], *args: object) -> Any:
    return function(*args)


class Chain:
    def __init__(self, real_time: Clock, guard: Guard, log_fault: LogFault) -> None:
        self._real_time, self._guard, self._log_fault = real_time, guard, log_fault
        self._hung_until: dict[str, float] = {}
        self._logged: set[tuple[str, type]] = set()
        self.interlocks: dict[str, Interlock] = {}
        self.veto: Sequence[str] | None = None
        """The name of a required logger that is not recording, and why."""

    def is_hazardous(self, name: str) -> bool:
        return any(name in interlock.hazardous for interlock in self.interlocks.values())

    def admit(self, proposal: Proposal) -> Args:
        """The arguments on which all agree. One's clamp is put to the others again."""
        if self.veto and proposal.command.moves:
            raise _refusal(*self.veto)
        if not self.interlocks:
            return proposal.args
        agreed: set[str] = set()
        for name, interlock in list(self.interlocks.items()) * MAX_ROUNDS:
            if name in agreed:
                continue
            args = self._call(name, interlock.check, proposal)
            if args is not None and args != proposal.args:
                proposal = proposal._replace(args=self._valid_clamp(name, proposal, args))
                agreed.clear()
            agreed.add(name)
        if unsettled := [name for name in self.interlocks if name not in agreed]:
            raise _refusal(unsettled[0], "it and another interlock clamp against each other")
        return proposal.args

    def applied(self, proposal: Proposal) -> None:
        for name, interlock in self.interlocks.items():
            self._call(name, interlock.applied, proposal)

    def monitor(self) -> None:
        for name, interlock in self.interlocks.items():
            self._call(name, interlock.monitor)

    def _valid_clamp(self, name: str, proposal: Proposal, args: object) -> Args:
        if not isinstance(args, proposal.command.args):
            raise _refusal(name, f"it returned a {type(args).__name__}, not the arguments or None")
        if proposal.command.kind != "setpoint":
            raise _refusal(name, "it would alter an action, and only setpoints may be clamped")
        try:
            return parse_args(proposal.command.args, plain(args))
        except (BadArgs, TypeError) as error:
            raise _refusal(name, f"it clamped to invalid arguments: {error}") from None

    def _call(self, name: str, function: Callable[..., Any], *args: object) -> Any:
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


def _refusal(name: str, reason: str) -> Interlocked:
    return Interlocked(f"{name}: {reason}", interlock=name)
