"""One vehicle, assembled: driver, line, control and interlocks, with no I/O of its own."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, TypeVar

from gateway.bus.events import Publisher
from gateway.control.authority import Control
from gateway.control.chain import Chain, Guard, LogFault, unguarded
from gateway.control.line import Line
from gateway.control.motion import Motion
from gateway.control.neutral import NeutralGate
from gateway.control.orders import Orders
from gateway.control.unmade import Make, Unmade
from gateway.errors import ConfigError, Failed, Interlocked
from gateway.sdk.clock import Clock
from gateway.sdk.commands import Caller, Job
from gateway.sdk.declare import Args, Options
from gateway.sdk.driver import Driver
from gateway.sdk.interlock import Interlock, Proposal, Protected, Reading
from gateway.sdk.plan_files import FenceShape
from gateway.sdk.station import Lasting
from gateway.sdk.store import Store

STATE_REPEAT_S = 1.0

T = TypeVar("T")


@dataclass
class Blueprint:
    """What the configuration says of a vehicle, with its plugins loaded."""

    name: str
    driver: type[Driver]
    options: Options
    interlocks: Mapping[str, tuple[type[Interlock], Options]] = field(default_factory=dict)
    setpoint_timeout: float = 0.5
    on_lease_lost: str | None = None
    time_scale: float = 1.0
    must_speak_first: bool = False
    after_stop: str | None = None
    format: int = 1
    is_real: bool = True
    """It outlasts its worker, as a simulation or a replay does not."""


class Vehicle:
    """Also the host that its driver and its interlocks see.

    `real_time` runs leases, expiry and interlocks; `clock` runs the driver, and can be faster.
    """

    def __init__(
        self,
        blueprint: Blueprint,
        real_time: Clock,
        clock: Clock,
        events: Publisher,
        store: Store,
        compute: Callable[..., "Future[Any]"],
        guard: Guard = unguarded,
        log_fault: LogFault = lambda _: None,
    ) -> None:
        self.blueprint, self.name = blueprint, blueprint.name
        self.real_time, self.clock, self.events, self.store = real_time, clock, events, store
        self._compute, self.must_speak_first = compute, blueprint.must_speak_first
        self._readings: dict[tuple[str, str], tuple[Mapping[str, Any], float]] = {}
        self._states: dict[str, tuple[dict[str, Any], Lasting]] = {}
        self._readers: dict[tuple[str, str], list[str]] = {}
        self._unmade = Unmade()
        self.is_subscribed: Callable[[str], bool] = lambda name: True
        """Of telemetry. Call `make_unmade` before its answers change."""
        self.extra_schemas: dict[str, dict[str, Any]] = {}
        self.driver = driver = blueprint.driver(self, blueprint.options)
        self.line = Line(clock, driver, events)
        timeout = blueprint.setpoint_timeout
        self.after_stop = blueprint.after_stop or ("neutral" if blueprint.format >= 2 else "any")
        gate = NeutralGate(real_time, timeout, enabled=self.after_stop == "neutral")
        self.motion = Motion(
            real_time, clock, driver, self.line, events, timeout, gate, blueprint.format
        )
        self._judged_by_pose = blueprint.driver.stop_evidence is Driver.stop_evidence
        self.chain = Chain(real_time, guard, log_fault)
        self.on_lease_lost = blueprint.on_lease_lost or driver.on_lease_lost
        self.control = Control(
            self.name, real_time, driver, self.line, self.motion, self.chain, events,
            self.on_lease_lost, gate,
        )  # fmt: skip
        driver.start()
        self.line.receiver.restart()  # `start` may have chosen the framing.
        for name, (kind, options) in blueprint.interlocks.items():
            self.add_interlock(name, kind, options)

    def add_interlock(self, name: str, kind: type[Interlock], options: Options) -> None:
        driver, blueprint = self.driver, self.blueprint
        protected = Protected(
            self.name,
            driver.commands,
            driver.path,
            driver.top_speed,
            blueprint.setpoint_timeout,
            blueprint.time_scale,
            blueprint.format,
            driver.schemas,
            driver.present_handling,
            driver.swept_ground,
            driver.leaves_motion,
        )
        interlock = kind(self, options, protected)
        interlock.start()
        if interlock.reported_flaws and blueprint.format >= 2:
            raise ConfigError("\n".join(interlock.reported_flaws))
        self.chain.interlocks[name] = interlock
        if kind.note_reading is not Interlock.note_reading:
            for watched in {(watch.vehicle, watch.telemetry) for watch in interlock.watches}:
                self._readers.setdefault(watched, []).append(name)

    def resume(self, orders: Orders) -> None:
        """Go on from where an earlier worker left off. Call it before the link opens."""
        self.control.resume(orders.estop)
        if orders.motion.may_move:
            self.motion.stopper.owe(list(self.driver.commands), orders.alarms)
            self.motion.stopper.witness.observable = orders.observable

    @property
    def controlled(self) -> bool:
        """Whether the vehicle must be sent a stop if this worker is lost."""
        return self.leased or self.motion.state.may_move

    @property
    def in_use(self) -> bool:
        """Whether a restart would disturb someone's work."""
        return self.leased or bool(self.motion.jobs.running("action"))

    def summary(self) -> dict[str, Any]:
        return {
            "link": "up" if self.line.up else "down",
            "link_reason": self.line.reason,
            "estop": self.estopped,
            "holder": self.holder.name if self.holder else None,
            "last_stop": self.motion.last_stop,
            "motion": self.motion.state.value,
            "alarms": self.motion.stopper.alarms.active,
        }

    def for_the_core(self) -> dict[str, Any]:
        return self.summary() | {"observable": self.motion.stopper.witness.observable}

    def observe(self, vehicle: str, telemetry: str, data: Mapping[str, Any], age: float) -> None:
        """Note telemetry for the interlocks."""
        self._readings[vehicle, telemetry] = data, self.real_time.now - age
        for reader in self._readers.get((vehicle, telemetry), ()):
            self.chain.note_reading(reader, vehicle, telemetry)

    def make_unmade(self, only: str | None = None) -> None:
        """Bring the latest telemetry up to date, for someone who is about to read it."""
        for name in [name for name in self._unmade.kept if only in (None, name)]:
            made = self._unmade.make(name)
            age, ago = made.age / self.blueprint.time_scale, self.real_time.now - made.put_by_at
            self.observe(self.name, name, made.data, age + ago)
            self.events.publish("telemetry/" + name, made.data, age, ago, made.passed_over)

    def _repeat_states(self) -> None:
        for name, (data, lasting) in self._states.items():
            self.publish(name, data, age=self._age_of(lasting))

    def _age_of(self, state: Lasting) -> float:
        return self.line.down_for if state == "while linked" else 0.0

    # What the driver sees.

    @property
    def leased(self) -> bool:
        return self.control.lease is not None

    @property
    def estopped(self) -> bool:
        return self.control.estop is not None

    @property
    def place_matters(self) -> bool:
        watches = (watch for each in self.chain.interlocks.values() for watch in each.watches)
        watched = any((each.vehicle, each.telemetry) == (self.name, "pose") for each in watches)
        return watched and self.blueprint.is_real

    def write(self, data: bytes, stop: bool) -> None:
        self.line.write(data, stop)

    def publish(
        self, name: str, data: dict[str, Any], lasting: Lasting | None = None, age: float = 0.0
    ) -> None:
        if lasting:
            if not self._states:
                self.real_time.every(STATE_REPEAT_S, self._repeat_states)
            if self._states.get(name) == (data, lasting):
                return
            self._states[name], age = (data, lasting), self._age_of(lasting)
        if name in self._unmade.kept:
            self.make_unmade(name)
        real_age = age / self.blueprint.time_scale
        self.observe(self.name, name, data, real_age)
        self.events.publish("telemetry/" + name, data, real_age)
        if self._judged_by_pose and name == "pose":
            self.motion.stopper.witness.note(data, self.clock.now - age, self.driver.top_speed)

    def publish_on_demand(self, name: str, make: Make, raw: Any, age: float) -> None:
        needed = (self._judged_by_pose and name == "pose") or (self.name, name) in self._readers
        if needed or self.is_subscribed(name):
            self.publish(name, make(raw), None, age)
        else:
            self._unmade.keep(name, make, raw, age, self.real_time.now)

    def heard(self) -> None:
        self.line.heard()

    def trip(self, reason: str) -> None:
        self.clock.soon(lambda: self.motion.halt("trip", reason))

    def warn(self, message: str) -> None:
        self.events.publish("safety", {"event": "warning", "reason": message})

    def set_alarm(self, name: str, text: str | None) -> None:
        self.motion.stopper.alarms.set(name, text)

    def check_again(self, job: Job) -> Args:
        record = self.motion.jobs.find(job.id)
        try:
            granted, clamps = self.chain.admit(Proposal(record.command, record.args))
            self.chain.applied(granted)
        except Interlocked as refusal:
            raise Failed(str(refusal)) from None
        record.args = granted.args
        if clamps:
            record.progress(detail="; ".join(": ".join(clamp.values()) for clamp in clamps))
        return granted.args

    def fence_shapes(self) -> list[FenceShape]:
        return [shape for each in self.chain.interlocks.values() for shape in each.fence_shapes()]

    def compute(self, function: Callable[..., T], *args: Any) -> "Future[T]":
        return self._compute(function, *args)

    # What the interlocks see.

    @property
    def now(self) -> float:
        return self.real_time.now

    @property
    def holder(self) -> Caller | None:
        return self.control.lease.holder if self.control.lease else None

    @property
    def active(self) -> list[Proposal]:
        return self.motion.active

    @property
    def set_going(self) -> list[Proposal]:
        return list(self.motion.set_going.values())

    @property
    def moved_by_us(self) -> bool:
        return self.motion.state.may_move

    @property
    def unbidden(self) -> bool:
        return self.control.lookout.unbidden

    def latest(self, vehicle: str, telemetry: str) -> Reading | None:
        if telemetry in self._unmade.kept:
            self.make_unmade(telemetry)
        found = self._readings.get((vehicle, telemetry))
        return Reading(found[0], self.real_time.now - found[1]) if found else None
