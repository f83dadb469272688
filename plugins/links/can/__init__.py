"""`can://INTERFACE/CHANNEL`, on python-can."""

from gateway.sdk import Lazy, hookimpl


@hookimpl
def gateway_links() -> dict[str, Lazy]:
    return {"can": Lazy(__package__, "link:CanLink")}
