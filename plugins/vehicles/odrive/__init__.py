"""Two ODrive axes on a CAN bus."""

from gateway.sdk import Lazy, hookimpl


@hookimpl
def gateway_vehicles() -> dict[str, Lazy]:
    return {"odrive": Lazy(__package__, "driver:ODrive")}
