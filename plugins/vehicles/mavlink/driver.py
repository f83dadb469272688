"""The `mavlink` vehicle: the gateway plays the ground station."""

import dataclasses
from collections.abc import Callable
from typing import Any

from msgspec.structs import astuple

from gateway.sdk import (
    Args,
    BadArgs,
    Drive,
    Drive3D,
    Evidence,
    Failed,
    Goto,
    Handling,
    Job,
    Lazy,
    Refused,
    StopOrder,
    Swath,
    Task,
    TimedOut,
    Velocity,
    Velocity3D,
    Waypoint,
    action,
    query,
    setpoint,
    suggest,
)

from .autopilot import Autopilot
from .dialogues import Dialogues
from .families import Family
from .halt import QUESTION, REPEAT_S, Halt
from .listener import Listener
from .messages import Fields
from .parameters import Parameters
from .presence import Presence
from .protocol import ARDUPILOT, Order
from .settings import GetParameter, SetMode, SetParameter
from .sticks import Sticks
from .tuning import KEEPS_SETPOINT_S, Tuning
from .voyage import MAX_SPEED_M_S, Diverted, TakenOver, Voyage

MAX_YAW_RATE_DEG_S = 3600.0
CONFIRM_WITHIN_S = 10.0
PING_S = 1.0
PING_AFTER_S = 2.0  # By then a vehicle that needs no prompting has been heard.
NO_RADIO = ("Radio failsafe", "RC not found")
RADIO_FAILSAFE_CLEARS_S = 0.1
NOT_HEARD = "no autopilot has been heard, and the right stop depends on the kind of vehicle"


class Mavlink(Listener):
    """ArduPilot rover, boat or sub over MAVLink 1 or 2. Other vehicles are monitored only."""

    simulator = Lazy(__package__, "simulator:RoverSimulator")
    stop_repeat_period = REPEAT_S
    stop_overdue_after = 15.0  # From full speed ArduRover coasts for 10 s.

    # These are set once an autopilot has been heard; until then no command is admitted.
    _target: Autopilot
    _family: Family
    _halt: Halt
    _presence: Presence
    _sticks: Sticks
    _parameters: Parameters
    _tuning: Tuning

    def start(self) -> None:
        super().start()
        self.top_speed = self.options.top_speed
        self._dialogues = Dialogues(self)
        self._all_commands = dict(self.commands)
        self._no_stop: str | None = NOT_HEARD
        self._deferred: Task | None = None
        self._sweep_asked = False
        self.handlers |= {
            "command_ack": self._dialogues.note_ack,
            "param_value": self._on_parameter,
            "rc_channels": self._on_sticks,
        }
        self._unheard_since: float | None = self.now
        if self.must_speak_first:
            self.every(PING_S, self._ping)

    def on_open(self) -> None:
        self._unheard_since = self.now

    def on_link(self, up: bool) -> None:
        self._unheard_since = None if up else self.now
        if up:  # It may have restarted. Any stop that is owed goes first.
            self.after(0.0, lambda: self.on_lease(self.leased))

    def on_autopilot(self, autopilot: Autopilot) -> None:
        if self._no_stop is None:  # What was meant for one kind of vehicle can harm another.
            self._halt.allow_motion()
            self._presence.end()
            self._parameters.stop_reading()
            self.trip(f"system {autopilot.system} is now another kind of vehicle")
        self._target, self.failsafe = autopilot, None
        self.commands.clear()
        if autopilot.family is None:
            self._no_stop = autopilot.why_monitored
            self.notes = f"No commands and no stop: {self._no_stop}."
            if autopilot.make == ARDUPILOT:
                self.commands["get_parameter"] = self._all_commands["get_parameter"]
            return
        self._no_stop, self._family = None, autopilot.family
        self.notes = f"An ArduPilot {autopilot.kind}. Modes: {', '.join(self._modes)}."
        self.commands.update(self._all_commands)
        holding = {"mode": [self._family.hold_mode]}
        self.commands["set_mode"] = dataclasses.replace(
            self.commands["set_mode"], protective=holding
        )
        for name, args in (("drive", Drive3D), ("velocity", Velocity3D)) if autopilot.dives else ():
            self.commands[name] = dataclasses.replace(self.commands[name], args=args)
        self._parameters = Parameters(self, self._dialogues, autopilot)
        self._tuning = Tuning(self.options, autopilot, self._parameters)
        self._sticks = Sticks(self, self._dialogues, autopilot)
        self._halt = Halt(self, self._dialogues, autopilot, self._sticks)
        self._presence = Presence(self, self._dialogues, autopilot, self._sticks)
        if self._unheard_since is None:
            self.on_link(True)

    def on_lease(self, held: bool) -> None:
        if self._no_stop is None:
            self._presence.begin() if held else self._presence.end()
            self._parameters.refresh(self._tuning.parameters if held else ())

    def stop(self) -> str | None:
        return self._begin_halt(emergency=False)

    def estop(self) -> str | None:
        return self._begin_halt(emergency=True)

    def stop_bytes(self) -> bytes:
        return b"" if self._no_stop else self._halt.blind_stop()

    def insist_on_stop(self, stop: StopOrder) -> None:
        if self._no_stop is None:
            self._halt.repeat(stop)

    def stop_evidence(self, stop: StopOrder) -> Evidence:
        if self._no_stop is not None:
            return Evidence("unclear", self._no_stop)
        return self._halt.witness.evidence(stop)

    def check(self, name: str, args: Args) -> None:
        if isinstance(args, Velocity):
            if (
                max(abs(args.forward), abs(args.right), abs(getattr(args, "down", 0.0)))
                > MAX_SPEED_M_S
            ):
                raise BadArgs(f"forward, right and down must be within {MAX_SPEED_M_S:g} m/s")
            if abs(args.yaw_rate) > MAX_YAW_RATE_DEG_S:
                raise BadArgs(f"yaw_rate: must be within {MAX_YAW_RATE_DEG_S:g} deg/s")
            if args.right and not self._family.dives:  # ArduRover would take it as forward speed.
                raise Refused(f"right: a {self._target.kind} cannot move sideways")
            self._require_ready(name, ("guided",))
        elif isinstance(args, Drive):
            self._require_ready(name, self._family.stick_modes)
            if self._presence.obeyed_system != self.sender.system:
                raise Refused(self._presence.why_ignored)
            if any(astuple(args)) and (objection := self._sticks.objection):
                raise Refused(objection)
        elif isinstance(args, Goto):
            self._require_ready(name, ("guided",))
            self._voyage(args)
        elif isinstance(args, SetParameter) and self._sticks.depend_on(args.name.upper()):
            if self._target.armed and self._sticks.in_use:
                raise Refused(
                    f"{args.name} would turn our sticks' rest into throttle; disarm first"
                )
        elif isinstance(args, SetMode) and args.mode.lower() not in self._modes:
            advice = suggest(args.mode, self._modes)
            raise BadArgs(f"mode: a {self._target.kind} has no mode '{args.mode}'; {advice}")

    def path(self, name: str, args: Args) -> list[Waypoint] | None:
        if isinstance(args, Goto):
            return [self._voyage(args).goal]
        # Arming in `auto`, or choosing it, starts a mission whose course we do not know.
        mode = args.mode.lower() if isinstance(args, SetMode) else self._target.mode
        return None if self._family.drives_itself(mode) else []

    def swept_ground(self, name: str, args: Args) -> list[Swath]:
        self._sweep_asked = True
        return self._voyage(args).departure().swaths() if isinstance(args, Goto) else []

    def present_handling(self) -> Handling:
        if self._no_stop is not None:
            return Handling(self.top_speed, keeps_setpoint=KEEPS_SETPOINT_S)
        return self._tuning.handling()

    def leaves_motion(self, name: str) -> bool:
        return self._no_stop is None and self._halt.witness.may_drive_itself

    @action(hazardous=True, channel="arming")
    async def arm(self, job: Job) -> None:
        """Arm the motors."""
        target, halt, ends_a_stop = self._target, self._halt, self._halt.under_way
        self._presence.piloting = True

        def frames(attempt: int) -> bytes:
            # A disarmed autopilot keeps its last target, and would set off for it.
            rest = halt.neutral() if ends_a_stop or not target.armed else b""
            rest += halt.end_mission() if ends_a_stop else b""
            return rest + target.order(Order.ARM_DISARM, 1, attempt=attempt)

        try:
            await self._ask_to_arm(frames, job)
            await self._confirm(lambda: target.armed, "armed")
        except TimedOut as error:
            if ends_a_stop:
                self.trip(f"arm cut a stop short, and then failed: {error}")
            raise

    @action(moves=False, channel="arming")
    async def disarm(self, job: Job) -> None:
        """Disarm the motors. A moving vehicle coasts, and a sub no longer holds its depth."""
        target, order = self._target, Order.ARM_DISARM
        await self._dialogues.order(
            order, lambda n: target.order(order, 0, attempt=n), "disarm", job
        )
        await self._confirm(lambda: not target.armed, "disarmed")

    @action(channel="mode", protective={"mode": ["hold"]})
    async def set_mode(self, wanted: SetMode, job: Job) -> None:
        """Change the autopilot's mode: `guided` for velocity and goto, `manual` for drive."""
        target, mode = self._target, wanted.mode.lower()
        halt, sticks, ends_a_stop = self._halt, self._sticks, self._halt.under_way
        in_a_mission = ends_a_stop and halt.witness.may_drive_itself

        def frame(attempt: int) -> bytes:
            halt.witness.note_mode_asked(mode)
            # Sticks outlast a change of mode, and would be obeyed again.
            rest = halt.neutral() if ends_a_stop else sticks.rest() if sticks.in_use else b""
            return rest + target.set_mode(mode, attempt)

        try:
            await self._dialogues.order(Order.SET_MODE, frame, f"the mode {mode}", job)
            await self._confirm(lambda: target.mode == mode, f"in {mode}")
        except Failed as error:
            if in_a_mission or isinstance(error, TimedOut):
                self.trip(f"set_mode left the vehicle's mode in doubt: {error}")
            raise

    @setpoint(channel="motion")
    def drive(self, wanted: Drive, job: Job) -> None:
        """Move the sticks. It needs a mode such as `manual`."""
        self._take_control(moving=any(astuple(wanted)))
        if self._sticks.ready:
            self.write(self._sticks.move(*astuple(wanted)))
        elif not any(astuple(wanted)):
            self.write(self._halt.neutral())
        else:
            job.deferred("reading the radio calibration")
            self._deferred = self.spawn(self._drive_once_ready(wanted, job))

    @setpoint(channel="motion")
    def velocity(self, wanted: Velocity) -> None:
        """Hold a speed and a rate of turn. It needs the mode `guided`."""
        self._take_control(moving=any(astuple(wanted)))
        self.write(self._target.velocity(*astuple(wanted)))

    @action(channel="motion")
    async def goto(self, wanted: Goto, job: Job) -> dict[str, float]:
        """Go to a place, and be done on arrival. It needs the mode `guided`."""
        voyage = self._voyage(wanted)
        self._take_control(moving=True)
        try:
            distance = await voyage.make(self._dialogues, job, planned=self._sweep_asked)
            return {"distance": round(distance, 2)}
        except TakenOver:
            if self._target.mode == "guided":  # Or whoever arms it next would send it on.
                self._halt.keep_at_rest()
            raise
        except Failed as error:
            if isinstance(error, Diverted):
                self.set_alarm("other_target", str(error))
            self.trip(f"goto failed: {error}")
            raise

    @query
    async def get_parameter(self, wanted: GetParameter) -> dict[str, Any]:
        """Read one of the autopilot's parameters."""
        name = wanted.name.upper()
        return {"name": name, "value": await self._dialogues.read_parameter(self._target, name)}

    @action(moves=False, alters=True)
    async def set_parameter(self, wanted: SetParameter) -> dict[str, Any]:
        """Change one of the autopilot's parameters."""
        name = wanted.name.upper()
        with self._sticks.changing(name):
            value = await self._dialogues.write_parameter(self._target, name, wanted.value)
        return {"name": name, "value": value}

    @property
    def _modes(self) -> list[str]:
        return [mode for mode in self._family.modes.values() if mode != "initialising"]

    def _voyage(self, wanted: Goto) -> Voyage:
        return Voyage(self, self._target, self._tuning, wanted)

    def _ping(self) -> None:
        """Unlike a heartbeat, this tells no failsafe that an operator is present."""
        if self._unheard_since is not None and self.now - self._unheard_since >= PING_AFTER_S:
            self.write(self.sender.frame("ping"))

    def _begin_halt(self, *, emergency: bool) -> str | None:
        if self._no_stop is None:
            self._halt.begin(emergency=emergency)
        return self._no_stop

    async def _ask_to_arm(self, frames: Callable[[int], bytes], job: Job) -> None:
        """A rover with no radio arms only while it is sent sticks.

        One that has a radio is sent none: they would hide a throttle that was left open.
        """
        sticks = self._sticks
        try:
            await self._dialogues.order(Order.ARM_DISARM, frames, "arm", job)
        except Failed as error:
            if not any(complaint in str(error) for complaint in NO_RADIO):
                raise
            await self.until(lambda: sticks.ready or sticks.objection)
            if not sticks.ready:
                raise Failed(f"{error}; and {sticks.objection}") from None
            self.write(sticks.move(0.0, 0.0))
            await self.sleep(RADIO_FAILSAFE_CLEARS_S)
            await self._dialogues.order(Order.ARM_DISARM, frames, "arm", job)

    async def _drive_once_ready(self, wanted: Drive, job: Job) -> None:
        await self.until(lambda: self._sticks.ready)
        self.write(self._sticks.move(wanted.forward, wanted.turn))
        job.sent()

    def _take_control(self, *, moving: bool) -> None:
        self._presence.piloting = True
        self.set_alarm("other_target", None)
        if self._deferred:
            self._deferred.cancel()
        self._halt.allow_motion() if moving else self._halt.keep_at_rest()

    def _require_ready(self, name: str, modes: tuple[str, ...]) -> None:
        target = self._target
        if not target.armed:
            raise Refused(f"the vehicle is disarmed, and would ignore {name}; send arm first")
        if target.mode not in modes:
            raise Refused(
                f"the vehicle is in {target.mode}, and would ignore {name}; "
                f"set_mode to {' or '.join(modes)} first"
            )

    async def _confirm(self, holds: Callable[[], bool], state: str) -> None:
        """`ACCEPTED` means only that it will try, so wait for a heartbeat that shows it."""
        target, before = self._target, self._target.heard_at
        await self.until(
            lambda: target.heard_at > before and holds(),
            CONFIRM_WITHIN_S,
            f"a heartbeat that shows the vehicle {state}",
        )

    def _on_sticks(self, fields: Fields) -> None:
        if self._no_stop is None:
            self._halt.witness.note_sticks(fields)

    def _on_parameter(self, fields: Fields) -> None:
        if self._no_stop is None:
            self._parameters.note(fields["param_id"], fields["param_value"])
            self._presence.note_parameter(fields)
            if fields["param_id"] == QUESTION:
                self._halt.witness.note_answer()
        while self.deliver(fields):  # One answer serves all who asked for that name.
            pass
