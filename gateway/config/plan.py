"""A checked configuration as plain data: all that the core knows about plugins."""

from typing import Any, Literal

from msgspec import Struct

from gateway.bus.requests import Role


class Origin(Struct, frozen=True):
    """Where a plugin module is: a path, or a name such as an entry point's `module:attribute`."""

    kind: Literal["built-in", "folder", "entry point"]
    location: str

    def __str__(self) -> str:
        return f"{self.location} ({self.kind})"


PORT_LINKS = Origin("built-in", "gateway.links.builtin")
"""Serial ports, TCP and UDP: the only links that the core itself may open."""


class Part(Struct):
    """One configured use of a plugin."""

    type: str
    origin: Origin
    options: dict[str, Any]


class VehiclePlan(Struct, tag="vehicle"):
    name: str
    plugin: Part
    folder: str
    link: str
    baud: int
    serial_format: str
    setpoint_timeout: float
    on_lease_lost: str | None
    interlocks: dict[str, Part]
    after_stop: str | None
    format: int
    fingerprint: str = ""
    """Changes with the plugins' code and with the files that their options name."""
    link_plugin: Part | None = None
    """None for a simulator and a replay."""

    @property
    def is_replay(self) -> bool:
        """A replay has a real vehicle's name, so it must leave that vehicle's files alone."""
        return self.link.strip().lower().startswith("replay://")


class HelperPlan(Struct, tag="helper"):
    """A logger or a service."""

    name: str
    kind: Literal["loggers", "services"]
    plugin: Part
    folder: str
    role: Role = "observer"
    required: bool = False
    fingerprint: str = ""


class Identity(Struct, frozen=True):
    """What a key, or a service, may do."""

    owner: str
    role: Role
    vehicles: tuple[str, ...] | None = None
    key: str = ""
    relay: bool = False
    """The key is a service's, which says for whom it asks."""


class Settings(Struct):
    """What cannot change without a restart."""

    state_dir: str
    requests: str
    events: str
    watchdog: float
    log_format: str
    secret_key: str | None


class Plan(Struct):
    settings: Settings
    identities: list[Identity]
    units: dict[str, VehiclePlan | HelperPlan]
    """By label: a vehicle's name, `loggers.NAME` or `services.NAME`."""
    warnings: list[str]
    format: int
    protection: dict[str, list[str]] = {}
    """By vehicle: what its interlocks protect and what they let through, as lines to print."""
