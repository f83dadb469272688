"""The Remotec Andros and its switchbox."""

from gateway.sdk import Lazy, hookimpl


@hookimpl
def gateway_vehicles() -> dict[str, Lazy]:
    return {
        "andros": Lazy(__package__, "driver:Andros"),
        "andros_switchbox": Lazy(__package__, "switchbox:AndrosSwitchbox"),
    }


@hookimpl
def gateway_services() -> dict[str, Lazy]:
    return {"switchbox": Lazy(__package__, "front_end:SwitchboxFrontEnd")}
