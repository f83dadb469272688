"""The base class of a safety interlock."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from gateway.errors import ConfigError, Refused
from gateway.sdk.commands import Caller, Command, declared_commands
from gateway.sdk.declare import Args, schema, without_null
from gateway.sdk.vocabulary import Waypoint
from gateway.text import suggest


@dataclass(frozen=True)
class Protected:
    """The vehicle that an interlock guards."""

    name: str
    commands: Mapping[str, Command]
    path: Callable[[str, Args], Sequence[Waypoint] | None]
    """See `Driver.path`."""
    top_speed: float | None
    setpoint_timeout: float
    time_scale: float
    """The vehicle's seconds in one real second: 1, except in an accelerated simulation."""

    def command(self, name: str) -> Command:
        """Look up a name from the options; an unknown one is a configuration error."""
        names = [name for name, command in self.commands.items() if command.kind != "query"]
        if name not in names:
            raise ConfigError(f"{self.name} has no command '{name}'; {suggest(name, names)}")
        return self.commands[name]

    def argument(self, command: str, field: str) -> dict[str, Any]:
        """The JSON Schema of an argument; an unknown one is a configuration error."""
        fields = schema(self.command(command).args).get("properties", {})
        if field not in fields:
            raise ConfigError(f"{command} has no argument '{field}'; {suggest(field, fields)}")
        return without_null(fields[field])

    def require_motion(self) -> None:
        """It is a configuration error to guard a vehicle that no command can move."""
        if not any(each.moves and each.kind != "query" for each in self.commands.values()):
            raise ConfigError(f"no command moves {self.name}, so this could not protect it")


class Proposal(NamedTuple):
    """A command with its arguments."""

    command: Command
    args: Args

    @property
    def is_rest(self) -> bool:
        """A setpoint with every field at its default."""
        return self.command.kind == "setpoint" and self.args == self.command.args()


class Reading(NamedTuple):
    """The latest of some telemetry, and its age in seconds."""

    data: Mapping[str, Any]
    age: float


class Watch(NamedTuple):
    vehicle: str
    telemetry: str
    fields: tuple[str, ...]


class InterlockHost(Protocol):
    """The gateway's side of an interlock."""

    @property
    def now(self) -> float: ...
    @property
    def holder(self) -> Caller | None: ...
    @property
    def active(self) -> Sequence[Proposal]: ...
    @property
    def set_going(self) -> Sequence[Proposal]: ...
    def latest(self, vehicle: str, telemetry: str) -> Reading | None: ...


class Interlock:
    """Passes, clamps or refuses each command, and can trip a stop between commands.

    It does no I/O and reads no clock but `self.now`. If it raises or hangs, the answer is no.
    It never sees a stop or a query. Its own `@query` methods become commands of the vehicle.
    """

    options: Any
    """Annotate this with an `Options` subclass, or with a `dict` type for free keys."""

    def __init__(self, host: InterlockHost, options: Any, vehicle: Protected) -> None:
        self._host = host
        self.options = options
        self.vehicle = vehicle
        self.commands = declared_commands(self)
        self.watches: list[Watch] = []
        self.hazardous: set[str] = set()
        """Commands that this interlock makes the client confirm."""

    def start(self) -> None:
        """Call `watch` here. Raise `ConfigError` if this vehicle cannot be protected."""

    def check(self, proposal: Proposal) -> Args | None:
        """Return None to pass or new arguments to clamp a setpoint; raise `Refused` to refuse.

        It must change nothing: it runs again after any clamp, and for a `dry_run`.
        """
        return None

    def applied(self, proposal: Proposal) -> None:
        """This command has gone to the driver, as clamped."""

    def monitor(self) -> None:
        """Runs at 20 Hz from a moving command until a stop holds. Raise `Refused` to trip."""

    def describe(self) -> dict[str, Any]:
        """What front ends should show of this interlock, such as a fence."""
        return {}

    @property
    def now(self) -> float:
        """Real seconds, from an arbitrary start."""
        return self._host.now

    @property
    def holder(self) -> Caller | None:
        return self._host.holder

    @property
    def active(self) -> Sequence[Proposal]:
        """The live setpoints and the running actions, oldest first."""
        return self._host.active

    @property
    def set_going(self) -> Sequence[Proposal]:
        """The moving actions since the last stop. One that has ended can leave motion behind."""
        return self._host.set_going

    def watch(self, vehicle: str, telemetry: str, *fields: str) -> None:
        """Ask for telemetry. It is a configuration error if it, or a field, does not exist."""
        self.watches.append(Watch(vehicle, telemetry, fields))

    def reading(self, vehicle: str, telemetry: str, max_age: float) -> Reading:
        """The latest of watched telemetry. Raises `Refused` if it is missing or stale."""
        reading = self._host.latest(vehicle, telemetry)
        if reading is None:
            raise Refused(f"{vehicle} has not reported its {telemetry}")
        if reading.age > max_age:
            raise Refused(
                f"the {telemetry} of {vehicle} is stale: {reading.age:.1f} s old, "
                f"and the limit is {max_age:g} s"
            )
        return reading
