"""`http://` and `https://`, for devices that take one request a command."""

from gateway.sdk import Lazy, hookimpl


@hookimpl
def gateway_links() -> dict[str, Lazy]:
    return dict.fromkeys(("http", "https"), Lazy(__package__, "link:HttpLink"))
