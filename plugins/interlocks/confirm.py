"""`confirm`: marks further commands as hazardous."""

from typing import Annotated, Any

from msgspec import Meta

from gateway.sdk import Interlock, Options, hookimpl


class ConfirmOptions(Options):
    commands: Annotated[list[str], Meta(min_length=1)]


class Confirm(Interlock):
    options: ConfirmOptions

    def start(self) -> None:
        self.hazardous = {self.vehicle.command(name).name for name in self.options.commands}

    def describe(self) -> dict[str, Any]:
        return {"commands": self.options.commands}


@hookimpl
def gateway_interlocks() -> dict[str, type[Interlock]]:
    return {"confirm": Confirm}
