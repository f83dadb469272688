"""The Adaptive Suspension Vehicle, a six-legged walking machine."""

from gateway.sdk import Lazy, hookimpl


@hookimpl
def gateway_vehicles() -> dict[str, Lazy]:
    return {"asv": Lazy(__package__, "driver:Asv")}
