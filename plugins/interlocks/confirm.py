"""`confirm`: marks further commands as hazardous."""

from collections.abc import Mapping
from typing import Annotated, Any

from msgspec import Meta

from gateway.sdk import Interlock, Options, Source, hookimpl


class ConfirmOptions(Options):
    commands: Annotated[list[str], Meta(min_length=1)]


class Confirm(Interlock):
    options: ConfirmOptions

    def start(self) -> None:
        self.hazardous = {self.vehicle.command(name).name for name in self.options.commands}
        for name in self.options.commands:
            if (
                self.vehicle.commands[name].protective is True
                and not self.vehicle.commands[name].hazardous
            ):
                self.report_flaw(f"commands: {name} is protective, so no interlock can delay it")

    def account(self, sources: Mapping[str, Source]) -> list[str]:
        return [f"a client must confirm {', '.join(self.options.commands)}"]

    def describe(self) -> dict[str, Any]:
        return {"commands": self.options.commands}


@hookimpl
def gateway_interlocks() -> dict[str, type[Interlock]]:
    return {"confirm": Confirm}
