"""`ground_station`: QGroundControl, Mission Planner or MAVSDK alongside the gateway."""

from gateway.sdk import Lazy, hookimpl


@hookimpl
def gateway_services() -> dict[str, Lazy]:
    return {"ground_station": Lazy(__package__, "service:GroundStation")}
