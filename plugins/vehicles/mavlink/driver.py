"""The `mavlink` vehicle: the gateway plays the ground station."""

from collections.abc import Callable

from msgspec.structs import astuple

from gateway.sdk import (
    Args,
    BadArgs,
    Drive,
    Failed,
    Goto,
    Job,
    Lazy,
    Refused,
    Swath,
    TimedOut,
    Velocity,
    Waypoint,
    action,
    setpoint,
    suggest,
)

from .missions import Missions
from .protocol import Order
from .settings import SetMode
from .target import Diverted
from .voyage import MAX_SPEED_M_S, TakenOver

MAX_YAW_RATE_DEG_S = 3600.0
NO_RADIO = ("Radio failsafe", "RC not found")
RADIO_FAILSAFE_CLEARS_S = 0.1


class Mavlink(Missions):
    """ArduPilot rover, boat or sub over MAVLink 1 or 2. Other vehicles are monitored only."""

    simulator = Lazy(__package__, "simulator:RoverSimulator")

    def check(self, name: str, args: Args) -> None:
        super().check(name, args)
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
        elif isinstance(args, SetMode) and args.mode.lower() not in self._modes:
            advice = suggest(args.mode, self._modes)
            raise BadArgs(f"mode: a {self._target.kind} has no mode '{args.mode}'; {advice}")
        elif isinstance(args, SetMode) and args.speed and not self.steers_itself(args):
            raise BadArgs("speed: is for rtl, and for auto once the mission has been read")

    def path(self, name: str, args: Args) -> list[Waypoint] | None:
        if isinstance(args, Goto):
            return [self._voyage(args).goal]
        self._course_is_checked = True
        if self.steers_itself(args):
            route = self.route_of(args)
            return route.path if route else []
        # Arming in `auto`, or choosing it, starts a mission whose course we do not know.
        mode = args.mode.lower() if isinstance(args, SetMode) else self._target.mode
        pose = self.navigation.pose
        if isinstance(args, SetMode) and mode == "surface" and None not in (pose.north, pose.east):
            return [Waypoint(pose.north or 0.0, pose.east or 0.0, 0.0)]
        return None if self._family.drives_itself(mode) else []

    def swept_ground(self, name: str, args: Args) -> list[Swath]:
        self._course_is_checked = True
        if self.steers_itself(args) and (route := self.route_of(args)):
            return self.ground_of(route)
        return self._voyage(args).departure().swaths() if isinstance(args, Goto) else []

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
        self.modes_asked += 1
        if self.steers_itself(wanted):
            await self.let_it_steer(wanted, wanted.mode.lower(), job)
        else:
            await self._change_mode(wanted.mode.lower(), job)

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
    def velocity(self, wanted: Velocity, job: Job) -> None:
        """Hold a speed and a rate of turn. It needs the mode `guided`."""
        self._take_control(moving=any(astuple(wanted)))
        self.write(self._target.velocity(*astuple(wanted)))
        if cap := self._tuning.cap_on(wanted):
            job.progress(detail=cap)
            self._presence.warn(f"velocity: {cap}")

    @action(channel="motion")
    async def goto(self, wanted: Goto, job: Job) -> dict[str, float]:
        """Go to a place, and be done on arrival. It needs the mode `guided`."""
        voyage = self._voyage(wanted)
        self._take_control(moving=True)
        self.set_alarm("other_target", None)
        try:
            distance = await voyage.make(self._dialogues, job, planned=self._course_is_checked)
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
        self.write(self._sticks.move(*astuple(wanted)))
        job.sent()

    def _require_ready(self, name: str, modes: tuple[str, ...]) -> None:
        target = self._target
        self._require_armed(name)
        if target.mode not in modes:
            raise Refused(
                f"the vehicle is in {target.mode}, and would ignore {name}; "
                f"set_mode to {' or '.join(modes)} first"
            )
