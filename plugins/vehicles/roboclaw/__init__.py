"""Basicmicro RoboClaw motor controllers, in packet serial mode."""

from gateway.sdk import Lazy, hookimpl


@hookimpl
def gateway_vehicles() -> dict[str, Lazy]:
    return {"roboclaw": Lazy(__package__, "driver:RoboClaw")}
