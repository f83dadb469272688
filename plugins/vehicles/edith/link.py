"""The high level's end of the wire: status in, runs of set points and requests out."""

import contextlib
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from gateway.sdk import (
    Driver,
    Evidence,
    Failed,
    Linkage,
    Pose,
    Refused,
    StopOrder,
    Turns,
    wrap_degrees,
)

from . import protocol, trace
from .contact import find_contact
from .errors import REMEDIES, in_words
from .follower import Pace, Source
from .kinematics import Kinematics
from .machine import YAWS, Configuration, EdithOptions, Machine, UnitName
from .protocol import Demand, Fault, Mode, Readings, Reply, Request, Status, Verb, Verdict
from .routes import Router
from .telemetry import Control, Joints, Sensors, Servos
from .trail import Trail

PUBLISH_PERIOD_MS = 100
ANSWER_WITHIN_S = 0.3
PARK_WITHIN_S = 5.0


class Entry(NamedTuple):
    """The stretch or the jog that is under way, and is not on the trail yet."""

    put_on: Callable[[Trail, float], None]
    """With as much as is known of so many seconds ahead."""
    foreseen: bool
    """Its path is planned, and does not hang on the operator's stick."""


class Link(Driver):
    """Set points flow only inside `travel`. Whatever ends that, the low level halts by itself."""

    options: EdithOptions
    baud = protocol.BAUD
    framing = protocol.Telegrams()
    silence_timeout = 1.0

    status: Status
    """The latest. It exists whenever the link is up."""

    def start(self) -> None:
        self.kinematics = Kinematics(self.options)
        self.pace = Pace()
        self.frozen = 0
        self.activity: str | None = None
        """The command that has the boom."""
        self.doing = ""
        """The same in more words, for the trace."""
        self._switch_to("none")
        self._turns, self._request_number = Turns(), 0
        self._questions: dict[int, float] = {}
        """When each request that went with a stop was sent, by its number."""
        self._last_answer = -math.inf, -math.inf
        self._published: Status | None = None
        self._heard_at = self._sent_at = -math.inf
        self._run: int | None = None
        """The run that we opened, until the low level has parked."""
        self._rest: Configuration = ()
        self._settled: Configuration = ()
        self._repeating = b""
        self.confirmed_at = -math.inf
        """When the low level last showed that it follows our run."""
        self.docking: UnitName | None = None
        """The work unit that a program has asked for."""
        self.entry: Entry | None = None

    def on_parked(self) -> None:
        """Called for each status of a parked boom."""

    def on_set_point(self, first: bool) -> None:
        """Called after each has been written; `first` of its stretch or jog."""

    # Stopping.

    def stop(self) -> None:
        """HALT: the low level slows along the path, then closes the brakes."""
        self._end_run(protocol.HALT)

    def estop(self) -> None:
        """STOP: servos off and brakes on, at once."""
        self._end_run(protocol.STOP)

    def stop_bytes(self) -> bytes:
        return protocol.STOP if self.estopped else protocol.HALT

    def insist_on_stop(self, stop: StopOrder) -> None:
        """The reply to a question behind the stop shows that no set point is still on its way."""
        super().insist_on_stop(stop)
        if stop.commands and self._heard_at > stop.since:
            number = self._next_request_number()
            self._questions[number] = self.now
            self.write(protocol.encode(Request(number, Verb.READ_LOOP, 0, ())))

    def stop_evidence(self, stop: StopOrder) -> Evidence:
        if self._heard_at <= stop.since:
            return Evidence("unclear", "the low level has not reported since the stop")
        asked_at, answered_at = self._last_answer
        if (
            self.parked
            and stop.commands
            and not stop.since < asked_at < answered_at < self._heard_at
        ):
            return Evidence("unclear", "the boom is parked, but has not answered since the stop")
        if self.parked:
            return Evidence("stopped", "the low level reports the boom parked, with its brakes on")
        mode = self.status.mode
        detail = f"the low level is {mode.name.lower()}"
        return Evidence("moving" if mode is Mode.FOLLOWING else "unclear", detail)

    def on_lease(self, held: bool) -> None:
        if not held and self.activity:
            self.trip("set points tell the low level that an operator is there, and none is")

    def _end_run(self, telegram: bytes) -> None:
        if self._repeating != protocol.STOP:  # A STOP that is still owed is never softened.
            self._repeating = telegram
        self.write(self._repeating)

    # State.

    @property
    def machine(self) -> Machine:
        return self.router.machine

    @property
    def parked(self) -> bool:
        return self._run is None and self.status.mode is Mode.PARKED

    @property
    def open_run(self) -> int | None:
        return self._run

    @property
    def travelling(self) -> bool:
        return self._run is not None

    @property
    def origin(self) -> Configuration:
        """Where the next move starts: the set point, so that small steps add up exactly."""
        halting = self._run is not None and self.status.mode is not Mode.BRAKING
        return self._rest if halting else self.status.set_point

    @property
    def fault(self) -> str | None:
        status = self.status
        if not status.fault:
            return None
        where = f" at {self.machine.names[status.fault_axis - 1]}" if status.fault_axis else ""
        return in_words(status.fault) + where

    @property
    def remedy(self) -> str | None:
        return REMEDIES.get(self.status.fault)

    def require_idle(self) -> None:
        if self.activity:
            raise Refused(f"the boom is busy with {self.activity}; wait, or stop it first")

    def require_sound(self) -> None:
        if self.fault:
            raise Refused(f"the low level has a fault: {self.fault}; {self.remedy}")

    @contextlib.contextmanager
    def busy_with(self, activity: str) -> Iterator[None]:
        self.activity = self.doing = activity
        try:
            yield
        finally:
            self.activity = None

    @contextlib.contextmanager
    def entering(self, entry: Entry) -> Iterator[None]:
        trail, self.entry = self.trail, entry  # A change of work unit replaces the trail meanwhile.
        try:
            yield
        finally:
            self.entry = None
            entry.put_on(trail, 0.0)

    # Runs and requests.

    async def come_to_rest(self) -> None:
        await self.until(lambda: self.parked, PARK_WITHIN_S, "the boom to park")
        self._settle()

    async def travel(self, sources: Iterable[Source], on_period: Callable[[], object]) -> None:
        """One run, from a parked boom to a parked boom. Raises `Failed`, and trips the gateway."""
        try:
            self.require_sound()
            await self._stream(sources, on_period)
        except (Failed, Refused) as error:
            self.trip(str(error))
            raise Failed(str(error)) from None

    async def request(self, verb: Verb, subject: int = 0, *values: float) -> tuple[float, ...]:
        async with self._turns:
            number = self._next_request_number()
            reply: Reply = await self.ask(
                protocol.encode(Request(number, verb, subject, values)),
                lambda reply: reply.number == number,
                ANSWER_WITHIN_S,
                tries=4,
                what="the low level's reply",
            )
        if reply.verdict is not Verdict.DONE:
            raise Failed(f"the low level refused: {reply.verdict.name.lower().replace('_', ' ')}")
        return reply.values

    def _next_request_number(self) -> int:
        self._request_number = (self._request_number + 1) % 256
        return self._request_number

    async def _stream(self, sources: Iterable[Source], on_period: Callable[[], object]) -> None:
        run, began = (self.status.run + 1) % 2**16, self.now
        seconds = protocol.PERIOD_S
        for source in sources:
            first = True
            while not source.done:
                point = source.advance(seconds)
                self._run, self._rest, self._sent_at = run, point.rest, self.now
                self._repeating = b""
                demand = Demand(run, protocol.milliseconds(self.now), self.machine.unit, point)
                self.write(protocol.encode(demand))
                self.on_set_point(first)
                first = False
                await self.sleep(protocol.PERIOD_S)
                seconds = self.now - self._sent_at
                self._require_following(run, began, seconds)
                on_period()
        if self._run is None:
            return
        self._end_run(protocol.HALT)
        await self.come_to_rest()
        self._require_no_fault()
        for axis, wanted, at in zip(
            self.machine.axes, self._rest, self.status.position, strict=True
        ):
            if abs(wanted - at) > axis.tolerance / 5:
                raise Failed(f"{axis.name} ended {abs(wanted - at):.3f} {axis.unit} off its target")

    def _require_following(self, run: int, began: float, seconds: float) -> None:
        self._require_no_fault()
        if seconds > protocol.SILENCE_S:
            raise Failed(f"this computer was held up for {seconds:.2f} s between set points")
        if self.status.run == run and self.status.mode is not Mode.FOLLOWING:
            raise Failed("the low level ended the run by itself")
        heard_at = self._heard_at if self.status.run == run else began
        if self.now - heard_at > ANSWER_WITHIN_S:
            raise Failed(f"the low level has not confirmed the run for {ANSWER_WITHIN_S:g} s")

    def _require_no_fault(self) -> None:
        if self.fault:
            raise Failed(f"the low level stopped: {self.fault}; {self.remedy}")

    # What arrives.

    def on_frame(self, frame: bytes) -> None:
        message = protocol.decode(frame)
        if isinstance(message, Status):
            self._take_status(message, frame)
        elif isinstance(message, Readings):
            self.publish(Sensors(*map(list, message)))
        elif isinstance(message, Reply):
            if message.number in self._questions:
                self._last_answer = self._questions.pop(message.number), self.now
            self.deliver(message)

    def _take_status(self, status: Status, frame: bytes) -> None:
        before = self._published
        if status.unit != self.machine.unit:
            if self.travelling and status.unit != self.docking:
                self.trip(f"the work unit changed to {status.unit}")
            self._switch_to(status.unit)
            self._run = None
        self.status, self._heard_at = status, self.now
        self.heard()
        if status.mode is not Mode.PARKED or (before and before.mode is not Mode.PARKED):
            self.samples.append((frame, self.doing))
        if status.mode is Mode.FOLLOWING and status.run == self._run:
            self.confirmed_at = self.now
        new_fault = status.fault is not Fault.NONE and not (before and before.fault)
        if new_fault and status.fault is Fault.FORCE_LIMIT and status.fault_axis:
            self.trail.strike(find_contact(status, self.samples, self.machine))
        if status.mode is Mode.PARKED:
            self._note_parked()
        elif self._repeating == protocol.STOP and status.mode.powered:
            self.write(protocol.STOP)
        elif self._repeating and status.mode is Mode.FOLLOWING:
            self.write(self._repeating)
        if new_fault:
            self.warn(f"the low level has a fault: {self.fault}; {self.remedy}")
        if (
            before is None
            or status[2:11] != before[2:11]
            or (status.time_ms - before.time_ms) % 2**32 >= PUBLISH_PERIOD_MS
        ):
            self.report()

    def _note_parked(self) -> None:
        # A status from before our first set point arrived says nothing about our run.
        unanswered = self._run not in (None, self.status.run)
        if unanswered and self.now - self._sent_at < ANSWER_WITHIN_S:
            return
        self._run, self._repeating = None, b""
        if not self.entry:  # Or the low level has parked before our run has noticed.
            self._settle()

    def _settle(self) -> None:
        if self._settled != self.status.set_point or self.trail.unsettled:
            self._settled = self.status.set_point
            self.trail.settle(self._settled)
        self.on_parked()

    def _switch_to(self, unit: UnitName) -> None:
        self.router = Router(Machine(self.options, unit), self.kinematics)
        self.trail = Trail(self.router)
        self.samples: deque[trace.Sample] = deque(maxlen=trace.MAX_SAMPLES)

    def report(self) -> None:
        """Publish the whole state."""
        status, axes, before = self.status, self.machine.axes, self._published
        joints = status.position
        if before is None or before.position != joints:
            self._linkage = self.kinematics.linkage(joints)
        self._published, flange, speed = status, self._linkage[-1], 0.0
        if any(status.velocity):
            soon = [at + rate * 1e-3 for at, rate in zip(joints, status.velocity, strict=True)]
            speed = math.dist(flange, self.kinematics.flange(soon)) / 1e-3

        def named(bits: int) -> list[str]:
            return [axis.name for index, axis in enumerate(axes) if bits >> index & 1]

        self.publish(Joints(**dict(zip(self.machine.names, joints, strict=True))))
        self.publish(Pose(*flange, wrap_degrees(self.kinematics.place(joints).heading), speed))
        self.publish(Linkage(self._linkage))
        self.publish(
            Servos(
                mode=status.mode.name.lower(),
                brakes=not status.mode.powered,
                fault=self.fault,
                work_unit=status.unit,
                not_ready=named(~status.ready),
                warning=named(status.warning),
                range_switch=named(status.range_switch),
                outputs_on=[n + 1 for n in range(protocol.OUTPUTS) if status.outputs >> n & 1],
                forces={
                    a.name: f for a, f in zip(axes, status.force, strict=True) if a.force_sensor
                },
                sample_ms=status.sample_ms,
            )
        )
        self.publish(
            Control(
                activity=self.activity,
                frozen=YAWS[self.frozen],
                elbow=self.kinematics.elbow(joints, self.frozen),
                override=100 * self.pace.override,
                acceleration=100 * self.pace.acceleration,
                trail=self.trail.metres,
            )
        )
