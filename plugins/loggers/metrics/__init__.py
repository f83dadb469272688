"""`metrics`: counters and latencies for Prometheus."""

from gateway.sdk import Lazy, hookimpl


@hookimpl
def gateway_loggers() -> dict[str, Lazy]:
    return {"metrics": Lazy(__package__, "logger:Metrics")}
