"""`enabling_switch`: motion only while a second person's client keeps checking in."""

from collections.abc import Mapping
from typing import Annotated, Any

from gateway.sdk import (
    Args,
    Caller,
    Interlock,
    Job,
    Options,
    Proposal,
    Refused,
    Source,
    hookimpl,
    query,
    unit,
)

MAX_OBJECTORS = 64


class EnablingOptions(Options):
    timeout: Annotated[float, unit("s", 0.05, 10)] = 0.5
    clients: list[str] | None = None
    """Who may check in. Anyone but the holder, if left out."""


class CheckIn(Args):
    enabled: bool = True


class EnablingSwitch(Interlock):
    options: EnablingOptions

    def start(self) -> None:
        self.vehicle.require_motion()
        self._checked_in: dict[Caller, float] = {}
        self._objections: dict[str, set[str]] = {}
        """Each who has said no, with those who were there then, and so cannot overrule it."""

    @query(needs_link=False)
    def check_in(self, wanted: CheckIn, job: Job) -> None:
        """Allow motion for a moment, as the second person. Repeat it while the switch is held."""
        caller, allowed = job.caller, self.options.clients
        if not caller.name:
            raise Refused("say who is checking in, with `client`")
        if allowed is not None and caller.name not in allowed:
            raise Refused(f"{caller.name} may not check in; only {', '.join(allowed)} may")
        if self._is_holder(caller):
            raise Refused("the holder cannot be the second person")
        self._checked_in = {each: self._checked_in[each] for each in self._present()}
        self._allow(caller) if wanted.enabled else self._object(caller.name)

    def check(self, proposal: Proposal) -> None:
        if proposal.command.changes_vehicle:
            self.monitor()

    def monitor(self) -> None:
        if self._objections:
            raise Refused(f"{', '.join(self._objections)} sent enabled=false, and must check in")
        if all(self._is_holder(caller) for caller in self._present()):
            raise Refused(f"no second person has checked in within {self.options.timeout:g} s")

    def describe(self) -> dict[str, Any]:
        return {"timeout": self.options.timeout}

    def account(self, sources: Mapping[str, Source]) -> list[str]:
        clients = self.options.clients
        who = "anyone but the holder" if clients is None else " or ".join(clients) or "nobody"
        spared = [
            name
            for name, each in self.vehicle.commands.items()
            if each.kind != "query" and not each.changes_vehicle
        ]
        return [
            f"motion, and changes to how it moves, need {who} every {self.options.timeout:g} s",
            f"lets through: {', '.join(spared) or 'nothing else'}",
        ]

    def _allow(self, caller: Caller) -> None:
        self._checked_in[caller] = self.now
        # Someone who comes later takes the watch over, so one who has left locks nobody out.
        self._objections = {
            name: others for name, others in self._objections.items() if caller.name in others
        }

    def _object(self, name: str) -> None:
        self._checked_in = {each: at for each, at in self._checked_in.items() if each.name != name}
        if name not in self._objections and len(self._objections) >= MAX_OBJECTORS:
            del self._objections[next(iter(self._objections))]
        others = {*(each.name for each in self._checked_in), *self._objections} - {name}
        self._objections.setdefault(name, set()).update(others)

    def _present(self) -> list[Caller]:
        return [
            each for each, at in self._checked_in.items() if self.now - at <= self.options.timeout
        ]

    def _is_holder(self, caller: Caller) -> bool:
        holder = self.holder
        return holder is not None and (
            caller.name == holder.name or caller.connection == holder.connection
        )


@hookimpl
def gateway_interlocks() -> dict[str, type[Interlock]]:
    return {"enabling_switch": EnablingSwitch}
