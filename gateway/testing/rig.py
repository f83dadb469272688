"""A whole vehicle on a virtual clock: the daemon's own control path, with no I/O."""

import logging
import pickle
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from pathlib import Path
from typing import Any, NamedTuple

import msgpack

from gateway.bus.events import Event, Publisher
from gateway.bus.requests import MAX_WAIT_S, Outcome, check_request, unpack_request
from gateway.client.transport import pack
from gateway.config.convert import convert
from gateway.config.discovery import Catalogue
from gateway.control.chain import unguarded
from gateway.control.vehicle import Blueprint, Vehicle
from gateway.errors import ConfirmRequired, RequestError
from gateway.links.address import byte_time
from gateway.links.simulated import SimulatedPort
from gateway.links.wire import Direction, Way
from gateway.sdk.clock import Clock, Timer
from gateway.sdk.commands import Caller
from gateway.sdk.declare import options_type
from gateway.sdk.driver import Driver
from gateway.sdk.exchange import Batch
from gateway.sdk.hooks import resolve
from gateway.sdk.interlock import Interlock
from gateway.sdk.store import Store
from gateway.testing.lifetime import Lifetime
from gateway.testing.stand_in import Disk, StandInCore

STEP_S = 0.1


def find_driver(type_name: str) -> type[Driver]:
    """A built-in or installed vehicle, on which to try an interlock or a logger."""
    driver: type[Driver] = resolve(Catalogue([], unguarded).find("vehicles", type_name)[1].target)
    return driver


class Sent(NamedTuple):
    t: float
    data: bytes


class Rig:
    """A driver under the real lease, expiry, e-stop and interlock code.

    `sim` is the query of `sim://` as a map; `sim=None` leaves the far end to the test, which
    reads `sent` and calls `feed`. Rigs that share a `clock` run together. A refusal raises what
    the client would raise.
    """

    def __init__(
        self,
        driver: type[Driver],
        options: Mapping[str, Any] | None = None,
        *,
        sim: Mapping[str, Any] | None = {},
        interlocks: Mapping[type[Interlock], Mapping[str, Any]] | None = None,
        name: str = "vehicle",
        setpoint_timeout: float = 0.5,
        on_lease_lost: str | None = None,
        store: Store | None = None,
        clock: Clock | None = None,
        folder: Path = Path(),
        must_speak_first: bool = False,
        after_stop: str | None = None,
        format: int = 1,
    ) -> None:
        self.clock = clock or Clock()
        self.events: list[Event] = []
        self.sent: list[Sent] = []
        self.on_sent: Callable[[bytes], None] | None = None
        """Also gets each frame that is sent; use it to join two rigs."""
        self.compute_delay = 0.0
        """Virtual seconds that each `Driver.compute` takes."""
        self.lease: str | None = None
        self._renewal: Timer | None = None
        self._blueprint = Blueprint(
            name,
            driver,
            convert(options or {}, options_type(driver), folder),
            {
                kind.__name__.lower(): (kind, convert(table, options_type(kind), folder))
                for kind, table in (interlocks or {}).items()
            },
            setpoint_timeout,
            on_lease_lost,
            must_speak_first=must_speak_first,
            after_stop=after_stop,
            format=format,
        )
        self.disk, self._store, self._plugged = Disk(), store or Store(), False
        self.far_end: SimulatedPort | None = None
        self._killed: list[Lifetime] = []
        self._start_core()
        self._start_worker()
        self.byte_time = byte_time(self.driver.baud, self.driver.serial_format)
        if sim is not None and driver.simulator is not None:
            self.far_end = SimulatedPort(self.vehicle, sim, self.byte_time, self.clock)
        self.simulator: Any = self.far_end.simulation.simulator if self.far_end else None
        self.plug()

    @property
    def now(self) -> float:
        return self.clock.now

    def run(self, seconds: float) -> None:
        self.clock.advance(self.clock.now + seconds)

    def run_until(self, ready: Callable[[], object], timeout: float = 60.0) -> None:
        deadline = self.now + timeout
        while not ready():
            if self.now >= deadline:
                raise AssertionError(f"the condition did not hold within {timeout:g} virtual s")
            self.clock.advance(deadline, pause=lambda: bool(ready()))

    def request(self, op: str, **fields: Any) -> dict[str, Any]:
        """Send any request for this vehicle. Time passes only while a stop is being answered."""
        answers = self.post(op, **fields)

        def answered() -> bool:
            self.core.hear()
            return bool(answers)

        self.run_until(answered, MAX_WAIT_S + 60)
        if isinstance(answers[0], RequestError):
            raise answers[0]
        result: dict[str, Any] = msgpack.unpackb(msgpack.packb(answers[0]))
        return result

    def post(self, op: str, **fields: Any) -> list[Outcome]:
        """Send a request, and let no time pass. Its result or its error is added to the list."""
        request = check_request(
            unpack_request(pack({"op": op, "vehicle": self.vehicle.name, **fields}))
        )
        answers: list[Outcome] = []
        try:
            self.core.route(request, Caller(request.client, request.client), answers.append)
        except RequestError as error:
            answers.append(error)
        return answers

    def acquire(self, client: str = "test", *, take: bool = False, ttl: float = 2.0) -> None:
        """Take the lease, and keep renewing it until `release` or `fall_silent`."""
        self.lease = self.request("acquire", client=client, take=take, ttl=ttl)["lease"]
        self.fall_silent()
        self._renewal = self.clock.every(ttl / 2, self._renew)

    def release(self) -> None:
        self.fall_silent()
        self.request("release", lease=self.lease)

    def fall_silent(self) -> None:
        """Stop renewing, as a crashed client would."""
        if self._renewal:
            self._renewal.cancel()

    def command(self, name: str, /, **args: Any) -> dict[str, Any]:
        """Send a command under the lease, confirming it if it is hazardous."""
        fields = {"name": name, "args": args, "lease": self.lease}
        try:
            return self.request("command", **fields)
        except ConfirmRequired as error:
            return self.request("command", confirm=error.token, **fields)

    def hold(self, seconds: float, name: str, /, **args: Any) -> None:
        """Repeat a setpoint ten times a second."""
        for _ in range(round(seconds / STEP_S)):
            self.command(name, **args)
            self.run(STEP_S)

    def status(self, reply: Mapping[str, Any]) -> dict[str, Any]:
        return self.request("status", command=reply["command"])

    def finish(self, reply: Mapping[str, Any], timeout: float = 60.0) -> dict[str, Any]:
        """Run until a command has ended, in whatever way, and return its status."""
        job = self.vehicle.motion.jobs.find(reply["command"])
        self.run_until(lambda: job.final, timeout)
        return self.status(reply)

    def feed(self, data: bytes) -> None:
        """Bytes arrive from the vehicle."""
        if self.vehicle.line.port:
            self.vehicle.line.received(data)

    def unplug(self) -> None:
        self._plugged = False
        self.vehicle.line.closed("unplugged")
        self.clock.settle()

    def plug(self) -> None:
        self._plugged = True
        self.vehicle.line.opened(_RigPort(self, self._life))

    def fade(self, seconds: float, direction: Direction = "both") -> None:
        """From now, the link loses every frame for a time. `up` is towards the vehicle."""
        for way in self._ways(direction):
            way.fades.until = self.now + seconds

    def stall(self, seconds: float, direction: Direction = "both") -> None:
        """From now, the link holds every frame for a time, and then delivers them all."""
        for way in self._ways(direction):
            way.stalls.until = self.now + seconds

    def kill_worker(self, down_for: float = 0.0) -> None:
        """The supervisor sends the stop bytes and starts another, with a new `driver`."""
        self._end_worker()
        self.core.lose_worker()
        self.run(down_for)
        self._start_worker()

    def restart(self, down_for: float = 0.0) -> None:
        """The computer loses power, and a new daemon starts from what is on its disk."""
        self._end_worker()
        self.core.life.end()
        self.run(down_for)
        self._start_core()
        self._start_worker()

    @property
    def motion_state(self) -> str:
        """The vehicle's `motion`, such as `stopping`."""
        return self.vehicle.motion.state.value

    def published(self, subject: str) -> list[dict[str, Any]]:
        """The data of each event so far on a subject such as `safety` or `telemetry/pose`."""
        topic = f"{self.vehicle.name}/{subject}/"
        return [event.data for event in self.events if event.topic == topic]

    def latest(self, telemetry: str) -> dict[str, Any]:
        data: dict[str, Any] = self.vehicle.events.latest[f"telemetry/{telemetry}"]["data"]
        return data

    def _start_core(self) -> None:
        self.core = StandInCore(self._blueprint.name, self.clock, self.disk, self._rescue)

    def _start_worker(self) -> None:
        life = self._life = Lifetime(self.clock)

        def record(topic: bytes, body: dict[str, Any]) -> None:
            if life.alive:
                self._record(topic, body)
                if topic.endswith(b"/safety/"):
                    life.soon(self.core.hear)

        self.vehicle = Vehicle(
            self._blueprint, life, life, Publisher(self._blueprint.name, record, lambda: self.now),
            self._store, self._compute, log_fault=logging.getLogger("gateway").exception,
        )  # fmt: skip
        self.driver: Any = self.vehicle.driver
        self.core.attach(self.vehicle)
        if self.far_end:
            self.far_end.serve(self.vehicle)
        if self._plugged:
            self.plug()

    def _end_worker(self) -> None:
        self._life.end()
        self._killed.append(self._life)
        self.vehicle.line.port = None  # So that nothing more is fed to it.

    def _rescue(self, pieces: list[bytes]) -> bool:
        if self._plugged:
            for piece in self.vehicle.line.pieces(Batch(pieces)):
                _RigPort(self, self.core.life).write(bytes(piece))
        return self._plugged

    def _ways(self, direction: Direction) -> list[Way]:
        assert self.far_end, "only the link to a simulator can misbehave"
        return self.far_end.simulation.ways(direction)

    def _renew(self) -> None:
        lease = self.vehicle.control.lease
        if lease and lease.token == self.lease:
            self.vehicle.control.renew(self.lease, lease.holder)

    def _record(self, topic: bytes, body: dict[str, Any]) -> None:
        data = msgpack.unpackb(msgpack.packb(body["data"]))
        self.events.append(Event(topic.decode(), body["t"], body["seq"], data))

    def _compute(self, function: Callable[..., Any], *args: Any) -> "Future[Any]":
        future: Future[Any] = Future()
        work = pickle.dumps((function, args))  # As in the daemon, it gets copies.

        def finish() -> None:
            if future.set_running_or_notify_cancel():
                function, args = pickle.loads(work)
                try:
                    future.set_result(function(*args))
                except Exception as error:
                    future.set_exception(error)

        self.clock.after(self.compute_delay, finish)
        return future


class _RigPort:
    def __init__(self, rig: Rig, writer: Lifetime) -> None:
        self._rig, self._writer, self.byte_time = rig, writer, rig.byte_time

    def write(self, data: bytes) -> int:
        rig, listener = self._rig, self._rig.on_sent
        if not self._writer.alive:
            return len(data)
        rig.sent.append(Sent(rig.now, data))
        if rig.far_end:
            rig.far_end.write(data)
        if listener:
            rig.clock.after(len(data) * self.byte_time, lambda: listener(data))
        return len(data)

    def close(self) -> None:
        """There is nothing to release."""
