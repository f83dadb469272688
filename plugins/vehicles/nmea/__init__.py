"""NMEA 0183 receivers, compasses and echo sounders."""

from gateway.sdk import Lazy, hookimpl


@hookimpl
def gateway_vehicles() -> dict[str, Lazy]:
    return {"nmea": Lazy(__package__, "driver:Nmea")}
