"""The low-level control system with its servo electronics (chapters 7 and 9)."""

import math
from collections.abc import Iterable
from typing import Annotated

from gateway.sdk import Metres, Options, Seconds, Simulator, Telemetry, Timer, unit

from . import protocol
from .interpolator import Interpolator
from .kinematics import Kinematics
from .machine import BOOM, UNITS, WORK_UNITS, BoomJoint, EdithOptions, Machine, UnitName
from .protocol import Demand, Fault, Kind, Loop, Mode, Reply, Request, Status, Verb, Verdict
from .sensors import port_walls, read_sensors
from .servo import OVERSPEED, SLIDING_FRICTION, Mechanics, Servo, default_loop

WATCHDOG_S = 0.05  # Section 7.1.3.1.
REPORT_PERIOD_S = 0.2
SETTLE_WITHIN_S = 1.0
CLOCK_DRIFT = 5e-4
OPENING_SPEED = 0.25
"""Of full speed. A run begins from rest, give or take a few lost telegrams."""
START_DEG = (50.0, -100.0, 100.0, -50.0, 0.0, 0.0)
DOUBLING_MASS_KG = 10_000
"""The load at the flange that would double the boom's inertia."""


class SimulatorOptions(Options):
    work_unit: UnitName = "none"
    payload_kg: Annotated[float, unit("kg", 0, 1000)] = 0.0
    """The loops are not told of it."""
    port_north: Metres = 7.0
    port_east: Metres = 1.0
    port_width: Annotated[float, unit("m", 0.1)] = 0.8
    faulty_joint: BoomJoint = "Z1"
    obstacle_deg: float | None = None
    seize_after: Seconds | None = None
    """These three count from the start of the first run."""
    overload_after: Seconds | None = None
    hang_after: Seconds | None = None


class Boom(Telemetry):
    joints: dict[str, float]
    flange: tuple[Metres, Metres, Metres]
    brakes: bool


class EdithSimulator(Simulator):
    options: SimulatorOptions
    driver_options: EdithOptions
    framing = protocol.Telegrams()
    telemetry = (Boom,)

    def start(self) -> None:
        options = self.options
        self.kinematics = Kinematics(self.driver_options)
        self.mode, self.fault, self._fault_axis = Mode.PARKED, Fault.NONE, 0
        self.outputs, self.sample_s = 0, 0.01
        self.servos: list[Servo] = []
        self.last_edge_at = self._moved_at = self._heard_at = self._offset_s = 0.0
        self._run, self._hung, self._troubles_set = 0, False, False
        self._settle_by = math.inf
        self._sampler: Timer | None = None
        self._watchdog: Timer | None = None
        self._loops: dict[tuple[UnitName, str], Loop] = {}
        self._walls = port_walls(options.port_north, options.port_east, options.port_width)
        self._dock(options.work_unit)
        self._faulty = self.servos[self.machine.index(options.faulty_joint)]
        if options.obstacle_deg is not None:
            side = math.copysign(1, options.obstacle_deg - self._faulty.measured)
            self._faulty.mechanics.obstacle = options.obstacle_deg, side
        self._survey()
        self.every(REPORT_PERIOD_S, self._report)
        self.after(0, self._report)

    @property
    def moving(self) -> bool:
        return self.mode is not Mode.PARKED

    @property
    def brakes_on(self) -> bool:
        return not self.mode.powered

    @property
    def true_joints(self) -> tuple[float, ...]:
        return tuple(servo.mechanics.position for servo in self.servos)

    def on_frame(self, frame: bytes) -> None:
        message = protocol.decode(frame)
        if isinstance(message, Demand):
            self._take(message)
        elif isinstance(message, Request):
            verdict, values = self._serve(message)
            self._send_status()
            self.write(protocol.encode(Reply(message.number, verdict, values)))
        elif message is Kind.HALT:
            self._halt()
        elif message is Kind.STOP:
            self._brake()

    # Runs.

    def _take(self, demand: Demand) -> None:
        opens = self.mode is Mode.PARKED and demand.run == (self._run + 1) % 2**16
        continues = self.mode is Mode.FOLLOWING and demand.run == self._run
        if self.fault or not (opens or continues):
            return
        # The quickest telegram so far shows the two clocks' offset; any more is delay.
        offset = self.now - demand.time_ms / 1000
        delay = math.remainder(offset - self._offset_s, 2**32 / 1000)
        delay = 0.0 if opens else max(0.0, delay - CLOCK_DRIFT * protocol.PERIOD_S)
        self._offset_s, self._run = offset - delay, demand.run
        if not self._plausible(demand, OPENING_SPEED if opens else OVERSPEED):
            self._halt(Fault.BAD_SET_POINT)
            return
        self._heard_at = self.now - delay
        before = None if opens else self._interpolator
        self._interpolator: Interpolator = Interpolator(
            demand.point, self._heard_at, self.machine.speeds, before
        )
        if before:
            self._interpolator.take_over(before, self.now)
        else:
            self._power_up()

    def _plausible(self, demand: Demand, top_speed: float) -> bool:
        if demand.unit != self.machine.unit:
            return False
        for servo, position, velocity, rest in zip(self.servos, *demand.point, strict=True):
            axis, now = servo.axis, servo.set_point
            low, high = min(axis.low, now) - axis.tolerance, max(axis.high, now) + axis.tolerance
            if not (
                low <= min(position, rest) <= max(position, rest) <= high
                and abs(velocity) <= top_speed * axis.speed
                and abs(position - now) <= 2 * protocol.SILENCE_S * axis.speed
                and abs(rest - position) <= axis.speed  # No halt is longer than a second's travel.
            ):
                return False
        return True

    def _power_up(self) -> None:
        self.mode, self._moved_at, self._settle_by = Mode.FOLLOWING, self.now, math.inf
        for servo in self.servos:
            servo.mechanics.friction = SLIDING_FRICTION * self.random.uniform(0.85, 1.15)
            servo.switch_on()
        self._set_troubles()
        self._sampler = self.every(self.sample_s, self._sample)
        self._sample()

    def _halt(self, fault: Fault = Fault.NONE, axis: int = 0) -> None:
        self._latch(fault, axis)
        if self.mode is Mode.FOLLOWING:
            self.mode = Mode.HALTING
            self._interpolator.halt(self.now)

    def _brake(self, fault: Fault = Fault.NONE, axis: int = 0) -> None:
        if self.mode.powered:
            self._move()
            self._latch(fault, axis)
            self._power_down(Mode.BRAKING)

    def _power_down(self, mode: Mode) -> None:
        self.mode, self._hung = mode, False
        for servo in self.servos:
            servo.switch_off()
        for timer in (self._watchdog, self._sampler if mode is Mode.PARKED else None):
            if timer:
                timer.cancel()
        if mode is Mode.PARKED:
            self._survey()

    def _latch(self, fault: Fault, axis: int) -> None:
        if not self.fault:
            self.fault, self._fault_axis = fault, axis

    # Each sample.

    def _sample(self) -> None:
        self._move()
        if self._hung:
            return
        for servo in self.servos:
            servo.sense(self.sample_s)
        if self.mode.powered:
            self._pulse_watchdog()
            self._control()
            self._supervise()
        elif not any(servo.mechanics.velocity for servo in self.servos):
            for servo in self.servos:
                servo.set_point = servo.measured
            self._power_down(Mode.PARKED)
        self._send_status()

    def _move(self) -> None:
        now = self.now
        seconds, self._moved_at = now - self._moved_at, now
        for servo in self.servos:
            if servo.effort or servo.mechanics.velocity or servo.mechanics.obstacle:
                servo.amplifier.carry(servo.effort, seconds, now)
                effort = servo.effort if servo.amplifier.ready(now) else 0.0
                servo.mechanics.advance(effort, self.brakes_on, seconds)

    def _pulse_watchdog(self) -> None:
        if self._watchdog:
            self._watchdog.cancel()
        self.last_edge_at = self.now
        self._watchdog = self.after(WATCHDOG_S, lambda: self._brake(Fault.WATCHDOG))

    def _control(self) -> None:
        if self.mode is Mode.FOLLOWING and self.now - self._heard_at > protocol.SILENCE_S:
            self._halt(Fault.SILENT_HIGH_LEVEL)
        positions, velocities = self._interpolator.sample(self.now)
        for servo, position, velocity in zip(self.servos, positions, velocities, strict=True):
            servo.control(position, velocity, self.sample_s)

    def _supervise(self) -> None:
        now = self.now
        for axis, servo in enumerate(self.servos, 1):
            if fault := servo.violation():
                self._brake(fault, axis)
            elif servo.amplifier.warning(now):
                self._halt(Fault.SERVO_WARNING, axis)  # There is time to stop on the path.
                if not servo.amplifier.ready(now):
                    self._brake(Fault.SERVO_NOT_READY, axis)
        if self.mode is Mode.HALTING and self._interpolator.ended(now):
            self._settle_by = min(self._settle_by, now + SETTLE_WITHIN_S)
            if all(servo.settled and not servo.mechanics.velocity for servo in self.servos):
                self._power_down(Mode.PARKED)
            elif now >= self._settle_by:
                self._brake()

    def _set_troubles(self) -> None:
        options, faulty = self.options, self._faulty
        if not self._troubles_set:
            self._troubles_set = True
            for seconds, trouble in (
                (options.seize_after, lambda: setattr(faulty.mechanics, "seized", True)),
                (options.overload_after, lambda: faulty.amplifier.overload(self.now)),
                (options.hang_after, lambda: setattr(self, "_hung", self.mode.powered)),
            ):
                if seconds is not None:
                    self.after(seconds, trouble)

    # Requests and reports.

    def _serve(self, request: Request) -> tuple[Verdict, tuple[float, ...]]:
        _, verb, subject, values = request
        if self.moving and verb not in (Verb.OUTPUT, Verb.READ_LOOP):
            return Verdict.NOT_PARKED, ()
        if verb is Verb.CLEAR_FAULT:
            if any(servo.amplifier.warning(self.now) for servo in self.servos):
                return Verdict.FAULT_PERSISTS, ()
            self.fault, self._fault_axis = Fault.NONE, 0
        elif verb is Verb.OUTPUT and subject < protocol.OUTPUTS and values in ((0,), (1,)):
            self.outputs = self.outputs & ~(1 << subject) | int(values[0]) << subject
        elif verb is Verb.DOCK and subject < len(UNITS):
            if UNITS[subject] != self.machine.unit:
                self._dock(UNITS[subject])
        elif verb is Verb.SAMPLE_TIME and 5 <= subject <= 20:  # Section 9.5.2.
            self.sample_s = subject / 1000
        elif verb is Verb.READ_LOOP and subject < len(self.servos):
            return Verdict.DONE, self.servos[subject].loop
        elif verb is Verb.WRITE_LOOP and subject < len(self.servos) and _is_loop(values):
            servo = self.servos[subject]
            servo.loop = self._loops[self.machine.unit, servo.axis.name] = Loop(*values)
        else:
            return Verdict.BAD_VALUE, ()
        return Verdict.DONE, ()

    def _dock(self, name: UnitName) -> None:
        self.machine = Machine(self.driver_options, name)
        if self._fault_axis > len(BOOM):
            self._fault_axis = 0  # That axis leaves with its unit.
        del self.servos[len(BOOM) :]
        for index, axis in enumerate(self.machine.axes):
            on_boom = index < len(BOOM)
            inertia = 1 + on_boom * WORK_UNITS[name].mass_kg / DOUBLING_MASS_KG
            loop = self._loops.get((name, axis.name), default_loop(axis, inertia))
            if index == len(self.servos):
                mechanics = Mechanics(axis, START_DEG[index] if on_boom else 0.0, SLIDING_FRICTION)
                self.servos.append(Servo(mechanics, loop))
            self.servos[index].loop = loop
            self.servos[index].mechanics.inertia = (
                inertia + self.options.payload_kg / DOUBLING_MASS_KG
            )

    def _survey(self) -> None:
        boom = [servo.mechanics for servo in self.servos[: len(BOOM)]]
        self._readings = protocol.encode(read_sensors(self.kinematics, boom, self._walls))
        self._flange = self.kinematics.flange(self.true_joints)

    def _report(self) -> None:
        if self.moving:
            self._survey()
        else:
            self._send_status()
        self.write(self._readings)
        joints = dict(zip(self.machine.names, self.true_joints, strict=True))
        self.publish(Boom(joints, self._flange, self.brakes_on))

    def _send_status(self) -> None:
        servos, now = self.servos, self.now
        status = Status(
            protocol.milliseconds(now),
            self._run,
            self.mode,
            self.fault,
            self._fault_axis,
            self.machine.unit,
            protocol.milliseconds(self.sample_s),
            self.outputs,
            ready=_bits(servo.amplifier.ready(now) for servo in servos),
            warning=_bits(servo.amplifier.warning(now) for servo in servos),
            range_switch=_bits(servo.mechanics.beyond_range(2) for servo in servos),
            set_point=tuple(servo.set_point for servo in servos),
            position=tuple(servo.measured for servo in servos),
            velocity=tuple(servo.speed for servo in servos),
            effort=tuple(servo.effort for servo in servos),
            force=tuple(servo.mechanics.force * servo.axis.force_sensor for servo in servos),
        )
        self.write(protocol.encode(status))


def _bits(flags: Iterable[bool]) -> int:
    return sum(flag << index for index, flag in enumerate(flags))


def _is_loop(values: tuple[float, ...]) -> bool:
    if len(values) != len(Loop._fields) or not all(map(math.isfinite, values)):
        return False
    loop = Loop(*values)
    return min(loop[:5]) >= 0 and loop.force_low < 0 < loop.force_high
