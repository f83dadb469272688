"""The base class of a safety interlock."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from msgspec.structs import asdict

from gateway.errors import ConfigError, Refused
from gateway.sdk.commands import Caller, Command, declared_commands, is_protective
from gateway.sdk.declare import Args, schema, without_null
from gateway.sdk.handling import Handling, Swath
from gateway.sdk.plan_files import FenceShape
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
    format: int = 1
    """That of the configuration."""
    telemetry: Collection[str] = ()
    handling: Callable[[], Handling] = Handling
    """See `Driver.present_handling`."""
    swept_ground: Callable[[str, Args], Sequence[Swath]] = lambda name, args: ()
    leaves_motion: Callable[[str], bool] = lambda name: name != "goto"

    @property
    def movers(self) -> list[str]:
        """The commands that move something, and that an interlock is asked about."""
        return [
            name
            for name, each in self.commands.items()
            if each.moves and each.kind != "query" and each.protective is not True
        ]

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

    @property
    def is_protective(self) -> bool:
        trait = self.command.protective
        return bool(trait) and is_protective(trait, asdict(self.args))


class Clamp(NamedTuple):
    """New arguments, and why, for the client to read."""

    args: Args
    reason: str


class Source(NamedTuple):
    """What `gateway check` knows of a vehicle that an interlock watches."""

    origin: tuple[float, float] | None
    origin_is_first_fix: bool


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
    @property
    def moved_by_us(self) -> bool: ...
    @property
    def unbidden(self) -> bool: ...
    def set_alarm(self, name: str, text: str | None) -> None: ...
    def latest(self, vehicle: str, telemetry: str) -> Reading | None: ...


class Interlock:
    """Passes, clamps or refuses each command, and can trip a stop between commands.

    It does no I/O and reads no clock but `self.now`. If it raises or hangs, the answer is no.
    It is never asked about a stop, a query or a protective command.
    Its own `@query` methods become commands of the vehicle.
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
        self.reported_flaws: list[str] = []

    def start(self) -> None:
        """Call `watch` here. Raise `ConfigError` if this vehicle cannot be protected."""

    def check(self, proposal: Proposal) -> Clamp | Args | None:
        """Return None to pass, or a `Clamp` or just new arguments; raise `Refused` to refuse.

        Only a setpoint can be clamped, and an action's `speed`, downwards.
        It must change nothing: it runs again after any clamp, and for a `dry_run`.
        """
        return None

    def applied(self, proposal: Proposal) -> None:
        """This command has gone to the driver, as clamped."""

    def monitor(self) -> None:
        """Raise `Refused` to trip. It runs at 20 Hz from a moving command until a stop holds,
        and for the rest of a lease whenever the vehicle is seen to move."""

    def note_reading(self, vehicle: str, telemetry: str) -> None:
        """Watched telemetry has arrived, with or without a lease."""

    def account(self, sources: Mapping[str, Source]) -> Sequence[str]:
        """Lines for `gateway check`: what it protects, and what it lets through.

        `sources` has each vehicle that it watches. It may call `report_flaw`.
        """
        return ()

    def fence_shapes(self) -> Sequence[FenceShape]:
        """Its outlines in degrees, if it has any; see `Driver.fence_shapes`."""
        return ()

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

    @property
    def moved_by_us(self) -> bool:
        """The vehicle's `motion` is `commanded` or `stopping`."""
        return self._host.moved_by_us

    @property
    def unbidden(self) -> bool:
        """The vehicle is seen to move, though nothing that the gateway sent should move it."""
        return self._host.unbidden

    def report_flaw(self, message: str) -> None:
        """Some of the options protect nothing: an error in format 2, a warning in format 1."""
        self.reported_flaws.append(message)

    def set_alarm(self, name: str, text: str | None) -> None:
        """Tell the operator of a condition that stays, until a call with None clears it."""
        self._host.set_alarm(name, text)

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
