"""`geofence`, `separation` and `obstacle`, which all keep room for the vehicle to stop."""

from gateway.sdk import Lazy, hookimpl


@hookimpl
def gateway_interlocks() -> dict[str, Lazy]:
    return {
        "geofence": Lazy(__package__, "geofence:Geofence"),
        "separation": Lazy(__package__, "separation:Separation"),
        "obstacle": Lazy(__package__, "obstacle:Obstacle"),
    }
