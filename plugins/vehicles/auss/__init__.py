"""AUSS, the Advanced Unmanned Search System. Section numbers are those of NRaD TR 1533 (1992)."""

from gateway.sdk import Lazy, hookimpl


@hookimpl
def gateway_vehicles() -> dict[str, Lazy]:
    return {"auss": Lazy(__package__, "driver:Auss")}
