"""Live, read-only data for Foxglove and Lichtblick."""

from gateway.sdk import Lazy, hookimpl


@hookimpl
def gateway_services() -> dict[str, Lazy]:
    return {"foxglove": Lazy(__package__, "service:Foxglove")}
