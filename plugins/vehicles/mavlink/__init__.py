"""MAVLink rovers, boats and subs."""

from gateway.sdk import Lazy, hookimpl


@hookimpl
def gateway_vehicles() -> dict[str, Lazy]:
    return {"mavlink": Lazy(__package__, "driver:Mavlink")}
