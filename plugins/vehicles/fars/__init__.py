"""The two ends of the FARS docking link."""

from gateway.sdk import Lazy, hookimpl


@hookimpl
def gateway_vehicles() -> dict[str, Lazy]:
    return {
        "fars": Lazy(__package__, "driver:Fars"),
        "fars_station": Lazy(__package__, "station:FarsStation"),
    }
