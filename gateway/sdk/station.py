"""What a driver and a simulator share: each is one end of a wire, on an injected clock."""

from collections.abc import Awaitable, Callable, Coroutine, Sequence
from typing import Any, Literal, Protocol

from gateway.errors import TimedOut
from gateway.sdk.clock import Clock, Task, Timer, Wait
from gateway.sdk.declare import Options, Telemetry, plain, schema, telemetry_name
from gateway.sdk.framing import Framing
from gateway.sdk.scope import Scope

Lasting = Literal["while linked", "always"]


class Host(Protocol):
    """The gateway's side of a station."""

    clock: Clock

    def write(self, data: bytes, stop: bool) -> None: ...
    def publish(
        self, name: str, data: dict[str, Any], lasting: Lasting | None = None, age: float = 0.0
    ) -> None: ...


class Station:
    """One end of a wire. It does no I/O and reads no clock but `self.now`."""

    options: Options
    """Annotate this with an `Options` subclass to take settings."""
    framing: Framing = Framing()
    telemetry: Sequence[type[Telemetry]] = ()
    """What it publishes, so that clients and interlocks know before the first report."""

    def __init__(self, host: Host, options: Options) -> None:
        self._host = host
        self._expecting: list[tuple[Callable[[Any], object], list[Any]]] = []
        self.options = options
        if isinstance(self.telemetry, type):
            raise TypeError("`telemetry` is a list of classes; one alone needs a comma: (Pose,)")
        self.schemas = {telemetry_name(kind): schema(kind) for kind in self.telemetry}

    def start(self) -> None:
        """Set up state and timers. Raise `ConfigError` if the options cannot work."""

    def on_frame(self, frame: bytes) -> None:
        """A frame arrived. Raise `ValueError` to count it as bad."""

    def on_bad_frame(self) -> None:
        """Noise or a damaged frame arrived, and has been counted."""

    @property
    def now(self) -> float:
        """Seconds on the injected clock, from an arbitrary start."""
        return self._host.clock.now

    def write(self, data: bytes, *, stop: bool = False) -> None:
        """Send one whole frame. It is dropped if the port is closed.

        Pass `stop=True` for stop bytes that are written after `stop` has returned, such as at
        the next turn of a half-duplex line: they go first, and confirm the stop to the client.
        """
        self._host.write(data, stop)

    def publish(self, report: Telemetry, *, age: float = 0.0) -> None:
        """`age` is how long ago it was observed, if its source says; see `SourceClock`."""
        self._host.publish(self._declared(report), plain(report), age=age)

    def publish_state(self, report: Telemetry, *, needs_link: bool = True) -> None:
        """Publish what stays true until the next call, such as a mode. Never a measurement.

        It goes out when it changes, and again each second. It ages only while the link is down;
        pass `needs_link=False` for what the plugin knows without the vehicle.
        """
        lasting: Lasting = "while linked" if needs_link else "always"
        self._host.publish(self._declared(report), plain(report), lasting)

    def _declared(self, report: Telemetry) -> str:
        name = telemetry_name(type(report))
        if name not in self.schemas:
            self.schemas[name] = schema(type(report))
        return name

    def publish_plain(self, name: str, data: dict[str, Any], *, age: float = 0.0) -> None:
        """Publish a map that has no class. Put its JSON Schema in `self.schemas[name]` first."""
        self._host.publish(name, data, None, age)

    def after(
        self, seconds: float, callback: Callable[[], object], *, detached: bool = False
    ) -> Timer:
        """Call it once, later. See `spawn` for what a stop does to it."""
        if scope := self._scope_unless(detached):
            return scope.timer(seconds, callback, repeats=False)
        return self._host.clock.after(seconds, callback)

    def every(
        self, period: float, callback: Callable[[], object], *, detached: bool = False
    ) -> Timer:
        """Call it again and again. See `spawn` for what a stop does to it."""
        if scope := self._scope_unless(detached):
            return scope.timer(period, callback, repeats=True)
        return self._host.clock.every(period, callback)

    def spawn(self, coroutine: Coroutine[Any, Any, Any], *, detached: bool = False) -> Task:
        """Run a coroutine beside the calling code. It must not raise.

        What a moving command starts is ended by a stop. Pass `detached=True` for what must
        outlast one, and can move nothing: the line's own timing, say.
        """
        if scope := self._scope_unless(detached):
            return scope.spawn(coroutine)
        return self._host.clock.spawn(coroutine)

    def _scope_unless(self, detached: bool) -> Scope | None:
        return None if detached else self._host.clock.scope

    def sleep(self, seconds: float) -> Awaitable[None]:
        return Wait(None, seconds)

    def until(
        self, ready: Callable[[], object], timeout: float | None = None, what: str = "the vehicle"
    ) -> Awaitable[None]:
        """Wait for a condition, which is tried after each frame, timer and command."""
        return Wait(ready, timeout, what)

    def deliver(self, message: object) -> bool:
        """Give a decoded message to the first `expect` that wants it. False if none does."""
        for wants, box in self._expecting:
            if not box and wants(message):
                box.append(message)
                return True
        return False

    async def expect(
        self, wants: Callable[[Any], object], timeout: float | None, what: str = "an answer"
    ) -> Any:
        """The next delivered message that `wants` accepts. Raises `TimedOut`."""
        box: list[Any] = []
        self._expecting.append((wants, box))
        try:
            await Wait(lambda: box, timeout, what)
        finally:
            self._expecting = [entry for entry in self._expecting if entry[1] is not box]
        return box[0]

    async def ask(
        self,
        frame: bytes | Callable[[int], bytes],
        wants: Callable[[Any], object],
        timeout: float,
        tries: int = 1,
        what: str = "an answer",
    ) -> Any:
        """Write and `expect`, up to `tries` times. A callable gets the try's number, from 0."""
        for attempt in range(tries):
            self.write(frame(attempt) if callable(frame) else frame)
            try:
                return await self.expect(wants, timeout, what)
            except TimedOut:
                continue
        raise TimedOut(f"waited for {what} through {tries} tries of {timeout:g} s")


class Turns:
    """One dialogue at a time, in order of arrival: `async with self.turns: ...`."""

    def __init__(self) -> None:
        self._queue: list[object] = []

    @property
    def busy(self) -> bool:
        return bool(self._queue)

    async def __aenter__(self) -> None:
        ticket = object()
        self._queue.append(ticket)
        try:
            await Wait(lambda: self._queue[0] is ticket, None)
        except GeneratorExit:
            self._queue.remove(ticket)
            raise

    async def __aexit__(self, *_: object) -> None:
        del self._queue[0]
