"""`enabling_switch`: motion only while a second person's client keeps checking in."""

from typing import Annotated, Any

from gateway.sdk import (
    Args,
    Caller,
    Interlock,
    Job,
    Options,
    Proposal,
    Refused,
    hookimpl,
    query,
    unit,
)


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
        self._checked_in = {
            each: self._checked_in[each] for each in self._present() if each != caller
        }
        if wanted.enabled:
            self._checked_in[caller] = self.now

    def check(self, proposal: Proposal) -> None:
        if proposal.command.moves:
            self.monitor()

    def monitor(self) -> None:
        if all(self._is_holder(caller) for caller in self._present()):
            raise Refused(f"no second person has checked in within {self.options.timeout:g} s")

    def describe(self) -> dict[str, Any]:
        return {"timeout": self.options.timeout}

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
