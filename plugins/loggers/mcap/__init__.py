"""`mcap`: every event, in files that Foxglove and PlotJuggler open."""

from gateway.sdk import Lazy, hookimpl


@hookimpl
def gateway_loggers() -> dict[str, Lazy]:
    return {"mcap": Lazy(__package__, "logger:McapLogger")}
