"""Declaring commands, and the handle through which one reports its status."""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Protocol, TypedDict, TypeVar, Unpack, overload

from gateway.sdk.declare import Args

Kind = Literal["setpoint", "action", "query"]
Method = TypeVar("Method", bound=Callable[..., Any])


class Caller(NamedTuple):
    """Who sent a request."""

    name: str = ""
    """The key's owner where the bus has keys; otherwise what the client calls itself."""
    connection: str = ""
    key: str = ""
    """The client's public key, where the bus has keys."""
    operator: bool = True
    """Whether its role lets it do more to this vehicle than query and stop it."""


class Job(Protocol):
    """One run of a command. Returning ends it as `done`; raise `Failed` or `TimedOut` otherwise."""

    id: str
    caller: Caller
    status: str

    @property
    def name(self) -> str: ...

    def sent(self) -> None:
        """Its bytes went out. Needed only when other code than the command's own wrote them."""

    def deferred(self, detail: str) -> None:
        """A setpoint cannot go out yet, and why. It is `queued` until the driver calls `sent`."""

    def accepted(self, detail: str = "") -> None:
        """The vehicle said that it will try."""

    def caveat(self, words: str) -> None:
        """What the client must know if it now fails or is cancelled. It is added to `detail`."""

    def progress(self, fraction: float | None = None, detail: str = "") -> None:
        """How far it has come, from 0 to 1, and in words. Only a change is published."""


class NoArgs(Args):
    """This command takes no arguments."""


@dataclass(frozen=True)
class Command:
    """A command as data. The decorators make these; a driver can add its own in `start`."""

    name: str
    kind: Kind
    run: Callable[[Any, Job], Any]
    """Called with the arguments and the job. It may be a coroutine, except for a setpoint."""
    args: type[Args] = NoArgs
    summary: str = ""
    hazardous: bool = False
    """The client must confirm it."""
    moves: bool = True
    """It can set something in motion, so losing the lease or the link calls for a stop."""
    channel: str | None = None
    """The newest command on a channel replaces the one before it, with no stop between."""
    needs_link: bool = True
    protective: bool | Mapping[str, Collection[str]] = False
    """It can only make things safer, so no interlock refuses it. A map, such as
    `{"mode": ["hold"]}`, makes it so only with those values."""
    alters: bool = False
    """It moves nothing now, but changes how the vehicle will move or protect itself."""

    @property
    def changes_vehicle(self) -> bool:
        return self.moves or self.alters

    def __post_init__(self) -> None:
        if self.kind == "setpoint":
            try:
                self.args()
            except TypeError:
                raise TypeError(
                    f"setpoint '{self.name}': every field needs a default, which means 'at rest'"
                ) from None


class Traits(TypedDict, total=False):
    """What a decorator can say about a command; see `Command`."""

    name: str
    hazardous: bool
    moves: bool
    channel: str
    needs_link: bool
    protective: bool | Mapping[str, Collection[str]]
    alters: bool


def is_protective(trait: bool | Mapping[str, Collection[str]], args: Mapping[str, Any]) -> bool:
    """Whether a command with this `protective` trait is so with these arguments."""
    if isinstance(trait, bool):
        return trait
    return all(str(args.get(field)).lower() in values for field, values in trait.items())


class _Declarer:
    def __init__(self, kind: Kind) -> None:
        self._kind = kind

    @overload
    def __call__(self, method: Method, /) -> Method: ...
    @overload
    def __call__(self, /, **traits: Unpack[Traits]) -> Callable[[Method], Method]: ...
    def __call__(self, method: Any = None, /, **traits: Any) -> Any:
        def mark(method: Any) -> Any:
            if self._kind == "setpoint" and inspect.iscoroutinefunction(method):
                raise TypeError(f"setpoint '{method.__name__}' cannot be a coroutine")
            method.gateway_command = {"name": method.__name__, "kind": self._kind, **traits}
            return method

        return mark(method) if method else mark


setpoint = _Declarer("setpoint")
"""A continuous command: the newest wins, and it expires unless it is repeated."""
action = _Declarer("action")
"""A discrete command with a status."""
query = _Declarer("query")
"""A command that changes nothing. It needs no lease and works during an e-stop."""


def declared_commands(plugin: object) -> dict[str, Command]:
    """The decorated methods of a plugin, in the order of their definition."""
    marks = {
        attribute: member.gateway_command
        for cls in reversed(type(plugin).__mro__)
        for attribute, member in vars(cls).items()
        if hasattr(member, "gateway_command")
    }
    return {mark["name"]: _bind(getattr(plugin, name), mark) for name, mark in marks.items()}


def _bind(method: Callable[..., Any], mark: dict[str, Any]) -> Command:
    kinds = [p.annotation for p in inspect.signature(method, eval_str=True).parameters.values()]
    is_args = [isinstance(kind, type) and issubclass(kind, Args) for kind in kinds]
    if not all(flag or kind is Job for flag, kind in zip(is_args, kinds, strict=True)):
        raise TypeError(f"command '{mark['name']}': annotate each parameter as an Args or as Job")
    return Command(
        run=lambda args, job: method(*[args if flag else job for flag in is_args]),
        args=kinds[is_args.index(True)] if any(is_args) else NoArgs,
        summary=" ".join((method.__doc__ or "").split("\n\n")[0].split()),
        **mark,
    )
