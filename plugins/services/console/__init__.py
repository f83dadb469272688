"""`console`: an operator's page, and the bus as JSON over a WebSocket."""

from gateway.sdk import Lazy, hookimpl


@hookimpl
def gateway_services() -> dict[str, Lazy]:
    return {"console": Lazy(__package__, "server:Console")}
