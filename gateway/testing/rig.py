"""A whole vehicle on a virtual clock: the daemon's own control path, with no I/O."""

import pickle
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from pathlib import Path
from typing import Any, NamedTuple

import msgpack

from gateway.bus.events import Event, Publisher
from gateway.bus.requests import check_request, unpack_request
from gateway.client.transport import pack
from gateway.config.convert import convert
from gateway.config.discovery import Catalogue
from gateway.control.chain import unguarded
from gateway.control.desk import Call, Desk, Outcome
from gateway.control.vehicle import Blueprint, Vehicle
from gateway.errors import ConfirmRequired, RequestError
from gateway.links.address import byte_time
from gateway.links.simulated import SimulatedPort
from gateway.sdk.clock import Clock, Timer
from gateway.sdk.commands import Caller
from gateway.sdk.declare import options_type
from gateway.sdk.driver import Driver
from gateway.sdk.hooks import resolve
from gateway.sdk.interlock import Interlock
from gateway.sdk.store import Store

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
        blueprint = Blueprint(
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
        )
        publisher = Publisher(name, self._record, lambda: self.clock.now)
        self.vehicle = Vehicle(
            blueprint, self.clock, self.clock, publisher, store or Store(), self._compute
        )
        self.driver: Any = self.vehicle.driver
        self.byte_time = byte_time(self.driver.baud, self.driver.serial_format)
        self.far_end = None
        if sim is not None and driver.simulator is not None:
            self.far_end = SimulatedPort(self.vehicle, sim, self.byte_time)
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
        """Send any request for this vehicle. Time passes only while a stop is being written."""
        packed = pack({"op": op, "vehicle": self.vehicle.name, **fields})
        request = check_request(unpack_request(packed))
        answers: list[Outcome] = []
        caller = Caller(request.client, connection=request.client)
        desk = Desk(self.vehicle)
        desk.add(Call(request, caller, self.now, answers.append))
        desk.work()
        self.run_until(lambda: answers)
        if isinstance(answers[0], RequestError):
            raise answers[0]
        result: dict[str, Any] = msgpack.unpackb(msgpack.packb(answers[0]))
        return result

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
        self.vehicle.line.closed("unplugged")
        self.clock.settle()

    def plug(self) -> None:
        self.vehicle.line.opened(_RigPort(self))

    def published(self, subject: str) -> list[dict[str, Any]]:
        """The data of each event so far on a subject such as `safety` or `telemetry/pose`."""
        topic = f"{self.vehicle.name}/{subject}/"
        return [event.data for event in self.events if event.topic == topic]

    def latest(self, telemetry: str) -> dict[str, Any]:
        data: dict[str, Any] = self.vehicle.events.latest[f"telemetry/{telemetry}"]["data"]
        return data

    def _renew(self) -> None:
        lease = self.vehicle.control.lease
        if lease and lease.token == self.lease:
            self.vehicle.control.renew(self.lease, lease.holder)

    def _record(self, topic: bytes, body: dict[str, Any]) -> None:
        self.events.append(Event(topic.decode(), **msgpack.unpackb(msgpack.packb(body))))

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
    def __init__(self, rig: Rig) -> None:
        self._rig, self.byte_time = rig, rig.byte_time

    def write(self, data: bytes) -> int:
        rig, listener = self._rig, self._rig.on_sent
        rig.sent.append(Sent(rig.now, data))
        if rig.far_end:
            rig.far_end.write(data)
        if listener:
            rig.clock.after(len(data) * self.byte_time, lambda: listener(data))
        return len(data)

    def close(self) -> None:
        """There is nothing to release."""
