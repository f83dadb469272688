"""The tables of the configuration file."""

from typing import Annotated, Any, Literal

from gateway.bus.requests import Role
from gateway.bus.sockets import DEFAULT_EVENTS, DEFAULT_REQUESTS
from gateway.sdk.declare import Options, unit

FORMATS = (1, 2)
GAINS_OF_FORMAT_2 = (
    'after_stop = "neutral": a client that goes on streaming setpoints cannot undo a stop',
    "no lease is given while the state folder cannot record that a stop is owed",
    "a stop ends every task that a driver's moving command started",
    "an interlock that protects nothing is an error, not a warning",
    "a fence plans for as long as the vehicle keeps a setpoint when the link fades",
)


class TopTable(Options):
    format: int = 1
    gateway: dict[str, Any] = {}
    bus: dict[str, Any] = {}
    vehicles: dict[str, Any] = {}
    loggers: dict[str, Any] = {}
    services: dict[str, Any] = {}


class GatewayTable(Options):
    plugin_dirs: list[str] = []
    state_dir: str = "state"
    watchdog: Annotated[float, unit("s", 0.1, 5)] = 0.5
    log_format: Literal["text", "json"] = "text"


class BusTable(Options):
    requests: str = DEFAULT_REQUESTS
    events: str = DEFAULT_EVENTS
    key: str | None = None
    insecure: bool = False
    clients: dict[str, Any] = {}


class ClientTable(Options):
    key: str
    role: Role
    vehicles: tuple[str, ...] | None = None
    relay: bool = False


class VehicleTable(Options):
    type: str
    link: str
    baud: Annotated[int, unit("bit/s", 50, 20_000_000)] | None = None
    serial_format: str | None = None
    setpoint_timeout: Annotated[float, unit("s", 0.02, 10)] = 0.5
    on_lease_lost: Literal["stop", "continue"] | None = None
    after_stop: Literal["neutral", "any"] | None = None
    options: dict[str, Any] = {}
    interlocks: dict[str, Any] = {}


class LoggerTable(Options):
    """The keys that the gateway takes from a logger's table; the rest are the plugin's."""

    required: bool = False


class ServiceTable(Options):
    """The keys that the gateway takes from a service's table; the rest are the plugin's."""

    role: Role | None = None
