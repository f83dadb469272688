"""`nats`: joins this gateway to a fleet."""

from gateway.sdk import Lazy, hookimpl


@hookimpl
def gateway_services() -> dict[str, Lazy]:
    return {"nats": Lazy(__package__, "bridge:NatsBridge")}
