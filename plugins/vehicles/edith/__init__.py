"""EDITH, the articulated boom of report KfK 4787 (Karlsruhe, 1990)."""

from gateway.sdk import Lazy, hookimpl


@hookimpl
def gateway_vehicles() -> dict[str, Lazy]:
    return {"edith": Lazy(__package__, "driver:Edith")}
