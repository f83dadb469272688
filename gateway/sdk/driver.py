"""The base class of a vehicle plugin."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any, Literal, Protocol, TypeVar

from gateway.sdk.clock import Clock, Timer, Wait
from gateway.sdk.commands import Job, declared_commands
from gateway.sdk.declare import Args, Options
from gateway.sdk.exchange import Batch, Exchange, ReplyEnd
from gateway.sdk.handling import Handling, Swath
from gateway.sdk.lazy import Lazy
from gateway.sdk.plan_files import FenceShape
from gateway.sdk.simulator import Simulator
from gateway.sdk.station import Host, Station
from gateway.sdk.stopping import Evidence, StopOrder
from gateway.sdk.store import Store
from gateway.sdk.vocabulary import Waypoint

T = TypeVar("T")


class DriverHost(Host, Protocol):
    """The gateway's side of a driver."""

    store: Store

    @property
    def leased(self) -> bool: ...
    @property
    def estopped(self) -> bool: ...
    @property
    def must_speak_first(self) -> bool: ...
    @property
    def place_matters(self) -> bool: ...
    def heard(self) -> None: ...
    def publish_on_demand(
        self, name: str, make: Callable[[T], dict[str, Any]], raw: T, age: float
    ) -> None: ...
    def trip(self, reason: str) -> None: ...
    def warn(self, message: str) -> None: ...
    def set_alarm(self, name: str, text: str | None) -> None: ...
    def check_again(self, job: Job) -> Args: ...
    def fence_shapes(self) -> list[FenceShape]: ...
    def compute(self, function: Callable[..., T], *args: Any) -> "Future[T]": ...


class Driver(Station):
    """Turns commands into a vehicle's bytes, and its bytes into telemetry.

    The gateway does the rest: leases, expiry, the e-stop latch, interlocks and the port.
    """

    baud: int = 9600
    serial_format: str = "8N1"
    link_scheme: str | None = None
    """The kind of link that it is written for, such as `can`, if a plain port would not do."""
    reply_timeout: float = 0.1
    """Seconds that an `exchange` waits for its reply, beyond the time of the bytes themselves."""
    frame_period: float | None = None
    """For a protocol that sends its whole state at a fixed rate; see `next_frame`."""
    silence_timeout: float | None = None
    """If set, the link is up only for this long after each call of `heard`."""
    one_way: bool = False
    """The vehicle never answers, so every command ends at `sent`."""
    on_lease_lost: Literal["stop", "continue"] = "stop"
    """The default for whether actions outlive the lease."""
    top_speed: float | None = None
    """Metres a second at full `drive`, if known. Interlocks plan with it."""
    pose_origin: tuple[float, float] | Literal["first fix"] | None = None
    """The latitude and longitude from which `pose` counts its metres, if it has such a place."""
    stop_repeat_period: float | None = None
    """Seconds to the first repeat of a stop; later ones slow down to four times that.

    The default is 0.25, or on a slow link a fortieth of `silence_timeout`.
    """
    stop_overdue_after: float | None = None
    """Seconds after which a stop that is not shown raises an alarm. The default is 40 periods."""
    simulator: type[Simulator] | Lazy | None = None
    notes: str = ""
    """What a client should know about this vehicle now. `describe` shows it."""

    _host: DriverHost

    def __init__(self, host: DriverHost, options: Options) -> None:
        super().__init__(host, options)
        self.commands = declared_commands(self)
        """What the vehicle offers. A driver may add and remove entries at any time."""
        self.store = host.store

    def stop(self) -> str | None:
        """Write the stop bytes, and forget everything that would move the vehicle later.

        By now the gateway has ended all that moves, and dropped what it had queued.
        It is also called while the port is closed, when the link comes back, and for each repeat.
        A driver that has nothing to send returns the reason.
        """
        if any(command.kind != "query" for command in self.commands.values()):
            raise NotImplementedError(f"{type(self).__name__} has commands, so it needs `stop`")
        return "this plugin only listens"

    def estop(self) -> str | None:
        """The hardest safe stop. It stands in for `stop` for as long as the latch is set."""
        return self.stop()

    def insist_on_stop(self, stop: StopOrder) -> None:
        """Send a stop again, since the vehicle has not shown rest.

        Define it if a repeat must differ from the first: without a lease, a repeat must not hold
        anything that the vehicle's failsafe takes for an operator's presence.
        """
        self.estop() if stop.hard else self.stop()

    def stop_evidence(self, stop: StopOrder) -> Evidence | None:
        """What the vehicle has shown since `stop.since`. It must change nothing.

        Asked after each read and each repeat until the stop holds, and under an e-stop until the
        reset. A driver that does not define it is judged by its `Pose`, if it publishes one.
        """
        return None

    def stop_bytes(self) -> bytes:
        """What the supervisor sends, a few times over, if this process dies or hangs.

        Asked several times a second while the vehicle is controlled; it must change nothing.
        The default is what a freshly started driver writes for `stop`.
        """
        if "_fresh_stop" not in vars(self):
            host = IdleHost()
            twin = type(self)(host, self.options)
            twin.start()
            host.written.clear()
            twin.stop()
            if twin.frame_period and not host.written:
                host.written.append(twin.next_frame())
            self._fresh_stop = Batch(host.written)
        return self._fresh_stop

    def next_frame(self) -> bytes:
        """The frame for this `frame_period`. It is asked for only once the line is free."""
        raise NotImplementedError(f"{type(self).__name__} has a frame_period but no `next_frame`")

    def check(self, name: str, args: Args) -> None:
        """Raise `Refused` or `BadArgs` if this command cannot run now. It must change nothing.

        It runs ahead of the interlocks and of confirmation, and for a `dry_run` too.
        """

    def path(self, name: str, args: Args) -> Sequence[Waypoint] | None:
        """Where a command would take the vehicle from here, for interlocks such as the geofence.

        Empty means that it stays put; None, that its course is unknown. It is not asked for
        `drive`, `velocity` or commands with `moves=False`. For `goto`, None is a straight line.
        It may raise `Refused`, or `CourseUnknown`, to say why the course cannot be known now.
        """
        return None

    def swept_ground(self, name: str, args: Args) -> Sequence[Swath]:
        """The ground beside its `path` that a command may cover, as when it must turn first."""
        return ()

    def present_handling(self) -> Handling:
        """How the vehicle moves under its present settings. Asked for each moving command."""
        return Handling(self.top_speed)

    def leaves_motion(self, name: str) -> bool:
        """Whether this moving action, having ended, may be what keeps the vehicle moving now."""
        return name != "goto"

    def on_cancel(self, job: Job) -> bool:
        """A client cancelled this action, whose coroutine has been closed.

        Return True if nothing more is needed. Otherwise, if it `moves`, the vehicle is stopped.
        """
        return False

    def valid_reply(self, request: bytes, reply: bytes) -> bool:
        """Whether these bytes are a sound reply to that request: the place for its checksum."""
        return True

    def why_unheard(self) -> str | None:
        """Why it does not call `heard`, if it knows better than the gateway can guess."""
        return None

    def on_open(self) -> None:
        """The port has opened, for the first time or again. It must resume no motion."""

    def on_link(self, up: bool) -> None:
        """The link came up or went down."""

    def on_lease(self, held: bool) -> None:
        """A lease began or ended."""

    @property
    def leased(self) -> bool:
        """Send keep-alives that a vehicle's failsafe watches only while this is true."""
        return self._host.leased

    @property
    def estopped(self) -> bool:
        return self._host.estopped

    @property
    def must_speak_first(self) -> bool:
        """The link is `udp://`, so the vehicle learns where to send only from a frame of ours."""
        return self._host.must_speak_first

    @property
    def place_matters(self) -> bool:
        """An interlock watches its `pose`, and it is no simulation that begins anew each time."""
        return self._host.place_matters

    def exchange(
        self,
        frame: bytes,
        reply: ReplyEnd = None,
        then: Callable[[bytes], object] | None = None,
        *,
        timeout: float | None = None,
        tries: int = 3,
    ) -> Exchange:
        """Write a request, and keep the line free until its reply has come.

        `reply` is its length, its last bytes, a function from the bytes so far to its length, or
        None for the next frame of `framing`. `then` gets it, and so does `await`, which raises
        `TimedOut` if none came. A command's later requests are not sent after one has failed.
        """
        request = Exchange(frame, reply, then, timeout or self.reply_timeout, tries)
        self.write(request)
        return request

    def poll(
        self,
        period: float,
        frame: bytes | Callable[[], bytes],
        reply: ReplyEnd = None,
        then: Callable[[bytes], object] | None = None,
        *,
        timeout: float | None = None,
    ) -> Timer:
        """From `start`: an `exchange` in each period, unless the last one is still waiting.

        A function that gives the frame may return `b""` to let a turn pass.
        """
        last: Exchange | None = None

        def ask() -> None:
            nonlocal last
            if (last is None or last.over) and (data := frame() if callable(frame) else frame):
                # By the class, since a driver may have an `exchange` of its own.
                last = Driver.exchange(self, data, reply, then, timeout=timeout, tries=1)

        if not period > 0:
            raise ValueError(f"a period must be above zero, not {period}")
        return self._host.clock.at(self.now, ask, period)

    def publish_on_demand(
        self, name: str, make: Callable[[T], dict[str, Any]], raw: T, *, age: float = 0.0
    ) -> None:
        """As `publish_plain` of `make(raw)`, which is called only if somebody wants the result.

        That may be much later, so `make` must depend on nothing but `raw`, and must not raise.
        """
        self._host.publish_on_demand(name, make, raw, age)

    def heard(self) -> None:
        """The vehicle itself has spoken; see `silence_timeout`."""
        self._host.heard()

    def trip(self, reason: str) -> None:
        """Have the gateway stop the vehicle, as soon as the calling code returns or awaits."""
        self._host.trip(reason)

    def warn(self, message: str) -> None:
        """Put a warning on the vehicle's safety topic and in the daemon's log."""
        self._host.warn(message)

    def set_alarm(self, name: str, text: str | None) -> None:
        """Tell the operator of a condition that stays, until a call with None clears it."""
        self._host.set_alarm(name, text)

    def check_again(self, job: Job) -> Args:
        """Put a running action to the interlocks anew, once it has learnt its `path`.

        Returns its arguments as they now grant them. Raises `Failed` if one refuses.
        """
        return self._host.check_again(job)

    def fence_shapes(self) -> list[FenceShape]:
        """The outlines that the interlocks keep it to, for a vehicle with a fence of its own.

        It must be in every inclusion. Raises `Refused` if they cannot be put that way.
        """
        return self._host.fence_shapes()

    async def compute(
        self, function: Callable[..., T], *args: Any, timeout: float | None = None
    ) -> T:
        """Run a module-level function in another process, so that it cannot delay a stop.

        Arguments and result are pickled. Raises `TimedOut` if the result is late, `Failed` if
        the process was lost, or whatever the function raised. Calls run one at a time.
        """
        future = self._host.compute(function, *args)
        try:
            await Wait(future.done, timeout, function.__name__)
        finally:
            future.cancel()
        return future.result()


class IdleHost:
    """A host with no wire, for a driver that is only being asked about itself."""

    leased = estopped = must_speak_first = place_matters = False

    def __init__(self) -> None:
        self.clock, self.store, self.written = Clock(), Store(), list[bytes]()

    def write(self, data: bytes, stop: bool) -> None:
        self.written.append(data)

    def compute(self, function: Callable[..., T], *args: Any) -> "Future[T]":
        return Future()

    def check_again(self, job: Job) -> Args:
        raise NotImplementedError

    def fence_shapes(self) -> list[FenceShape]:
        return []

    def _ignore(self, *_: object, **__: object) -> None:
        return None

    publish = publish_on_demand = heard = trip = warn = set_alarm = _ignore
