"""One `goto`: the autopilot only accepts it, so arrival is judged from the position."""

import contextlib
import math

from gateway.sdk import BadArgs, Failed, Goto, Job, LocalFrame, Refused, TimedOut, Waypoint

from .autopilot import Autopilot
from .departure import THERE_M, UNDER_WAY_M_S, Departure
from .dialogues import Declined, Dialogues
from .headway import POSE_FRESH_S
from .helm import Helm
from .listener import Listener
from .protocol import DEGREES_E7, Order, Result
from .target import TargetWatch
from .tuning import Tuning

MAX_RANGE_M = 100_000.0  # Local metres are flat, and the earth is not.
MAX_SPEED_M_S = 100.0
MAX_DEPTH_M = 11_000.0
SHALLOWEST_M = 0.01  # ArduSub refuses an altitude of exactly zero.
# The rest are our own.
SLOW_M_S = 0.3
AT_REST_M_S = {"rover": 0.1, "boat": 0.3, "sub": 0.1}
AT_REST_FOR_S = 0.5
COMES_TO_REST_S = 8.0
HEADWAY_M = 0.1
SETTLED_S = 3.0  # ArduRover takes up to 2 s to get going.
PIVOTING_DEG_S = 10.0
ASTRAY_S = 2.0
FRESH_STARTS = 3
PROGRESS_S = 0.5


class TakenOver(Failed):
    """A pilot, a failsafe or another command has the vehicle now, and must not be fought."""


class Voyage:
    def __init__(
        self, driver: Listener, autopilot: Autopilot, tuning: Tuning, wanted: Goto
    ) -> None:
        """Raises `Refused` or `BadArgs` if it cannot be made. Changes nothing."""
        self._driver, self._autopilot, self._tuning = driver, autopilot, tuning
        self._speed, navigation = wanted.speed, driver.navigation
        if (wanted.speed or 0) > MAX_SPEED_M_S:
            raise BadArgs(f"speed: must be at most {MAX_SPEED_M_S:g} m/s")
        if (wanted.depth or 0) > MAX_DEPTH_M:
            raise BadArgs(f"depth: must be at most {MAX_DEPTH_M:g} m")
        if wanted.depth and not autopilot.dives:
            raise Refused(f"depth: a {autopilot.kind} cannot dive")
        navigation.require_fix(driver.now)
        assert navigation.frame
        depth = (navigation.pose.down or 0.0) if wanted.depth is None else wanted.depth
        north, east, lat, lon = _locate(wanted, navigation.frame)
        self.goal = Waypoint(north, east, max(depth, SHALLOWEST_M) if autopilot.dives else None)
        self._place = (
            round(lat * DEGREES_E7),
            round(lon * DEGREES_E7),
            0.0 - (self.goal.down or 0.0),
        )
        self._takeovers = driver.takeovers
        self._watch = TargetWatch(driver, self.goal)
        self._takes_only_targets = False
        """ArduSub 4.5 has no command for a goal, only a target that is not acknowledged."""

    def departure(self) -> Departure:
        goal = complex(self.goal.north, self.goal.east)
        return Departure(self._driver.navigation, self._tuning, self._autopilot.kind, goal)

    async def make(self, dialogues: Dialogues, job: Job, *, planned: bool) -> float:
        """Return how far from the goal it has come to rest, in metres.

        `planned` says that an interlock has counted on the turn that `departure` describes.
        """
        departure, known = self.departure(), self._tuning.pivots is not None
        if departure.needs_steering and (known or planned):
            await self.turn_to_face_it(job)
        elif known and not self._tuning.pivots and departure.distance <= THERE_M:
            self._driver.write(self._autopilot.velocity())  # It would circle to get any nearer.
            return await self._come_to_rest(job)
        await self._give_goal(dialogues, job)
        starts_left = FRESH_STARTS if known and self._autopilot.kind == "boat" else 0
        while not await self._follow(dialogues, job, may_give_up=starts_left > 0):
            starts_left -= 1
            await self.turn_to_face_it(job)
            await self._give_goal(dialogues, job)
        if self._speed and (cruise := self._tuning.cruise_speed):  # For another station's goto.
            self._driver.write(self._with_speed(dialogues, cruise))
        return await self._come_to_rest(job)

    async def turn_to_face_it(self, job: Job) -> None:
        helm = Helm(self._driver, self._autopilot, self._tuning.turn_radius)
        job.progress(detail="turning to face the goal")
        while helm.steer(self.departure()):
            await self._next_position(0.2)
            self._distance()

    async def _give_goal(self, dialogues: Dialogues, job: Job) -> None:
        """ArduRover takes a speed only while it has a goal, and keeps it for the next."""
        autopilot, speed = self._autopilot, self._speed or self._tuning.cruise_speed
        if self._speed and autopilot.dives:
            await dialogues.change_speed(autopilot, self._speed)

        def frames(attempt: int) -> bytes:
            # The speed goes with it, or a fade could leave it going faster than was granted.
            slower = None if autopilot.dives else self._speed
            return autopilot.reposition(*self._place) + self._with_speed(dialogues, slower)

        try:
            await dialogues.order(Order.REPOSITION, frames, "goto", job)
        except Declined as error:
            if not (autopilot.dives and error.result == Result.UNSUPPORTED):
                raise
            self._takes_only_targets = True
            await self._give_target(dialogues)
            job.accepted()
            return
        self._watch.note_given(acknowledged=True)
        try:
            if speed and not autopilot.dives:
                await dialogues.change_speed(autopilot, speed)
        except Declined:
            if self._distance() > self._driver.options.arrival_radius:  # Or it has no goal now.
                raise

    async def _give_target(self, dialogues: Dialogues) -> None:
        """A first target resets the speed, and a speed is kept only by the target after it."""
        driver, target = self._driver, self._autopilot.position_target
        driver.write(target(*self._place))
        if speed := self._speed or self._tuning.cruise_speed:
            await dialogues.change_speed(self._autopilot, speed)
            driver.write(target(*self._place))
        self._watch.note_given(acknowledged=False)

    def _with_speed(self, dialogues: Dialogues, speed: float | None) -> bytes:
        if speed is None:
            return b""
        dialogues.note_sent(Order.CHANGE_SPEED)
        return dialogues.speed_frame(self._autopilot, speed)

    async def _follow(self, dialogues: Dialogues, job: Job, *, may_give_up: bool) -> bool:
        """Report progress until it is there, or will come no nearer.

        False if it has lost its way: across a current ArduRover can hold a wrong heading for ever.
        """
        driver, options, navigation = self._driver, self._driver.options, self._driver.navigation
        whole = nearest = distance = self._distance()
        gained_at = turned_at = nudged_at = driver.now
        dialogues.ask_for_stream(self._autopilot, "nav_controller_output", PROGRESS_S)
        while True:
            if distance <= nearest - HEADWAY_M:
                nearest, gained_at = distance, driver.now
            if navigation.headway.rates(driver.now)[0] > PIVOTING_DEG_S:
                turned_at = driver.now
            idle, speed = driver.now - gained_at, navigation.pose.speed or 0.0
            settled = min(idle, driver.now - turned_at) >= SETTLED_S or idle >= 4 * SETTLED_S
            there = distance <= THERE_M and speed <= SLOW_M_S
            if distance <= options.arrival_radius and (there or settled):
                return True
            if idle >= options.stall_timeout:
                raise Failed(f"the vehicle came no nearer in {idle:.0f} s, {distance:.1f} m short")
            has_ours = self._watch.has_our_goal()
            astray = (
                idle >= ASTRAY_S and speed > UNDER_WAY_M_S and distance > options.arrival_radius
            )
            if may_give_up and astray and has_ours is not False:
                return False
            if driver.now - nudged_at >= SETTLED_S / 2:
                nudged_at, lacks_it = driver.now, has_ours is False and self._watch.may_lack_it
                if has_ours is None and self._tuning.cruise_speed:
                    dialogues.ask_for_stream(self._autopilot, "nav_controller_output", PROGRESS_S)
                stuck = idle >= SETTLED_S and speed < AT_REST_M_S["sub"] and has_ours is not False
                if self._takes_only_targets and (lacks_it or stuck):
                    await self._give_target(dialogues)
                    nudged_at = driver.now + SETTLED_S / 2
            job.progress(round(1 - distance / max(whole, THERE_M), 2), f"{distance:.0f} m to go")
            await self._next_position(POSE_FRESH_S)
            distance = self._distance()

    async def _come_to_rest(self, job: Job) -> float:
        """A rover that is near may still be manoeuvring, so its goal is taken away."""
        driver, autopilot, headway = self._driver, self._autopilot, self._driver.navigation.headway
        began, sent_at = driver.now, -math.inf
        slow = AT_REST_M_S[autopilot.kind]
        while not headway.still(began, AT_REST_FOR_S, slow) or (
            autopilot.dives and headway.rates(driver.now)[1] > slow
        ):
            if driver.now - began > COMES_TO_REST_S:
                if autopilot.kind == "rover":
                    raise Failed("the vehicle has reached the goal, but will not come to rest")
                break  # A current carries it, and the autopilot keeps station.
            if autopilot.kind == "rover" and driver.now - sent_at >= 0.3:
                sent_at = driver.now
                driver.write(autopilot.velocity())
            await self._next_position(0.3)
            if self._distance() > driver.options.arrival_radius and autopilot.kind != "rover":
                break
        distance = self._distance()
        if distance > driver.options.arrival_radius + THERE_M:
            raise Failed(f"the vehicle ran past the goal, and is {distance:.1f} m from it")
        job.progress(1.0, "arrived")
        return distance

    async def _next_position(self, within: float) -> None:
        navigation, autopilot = self._driver.navigation, self._autopilot
        seen, heard_at = navigation.reports, autopilot.heard_at
        with contextlib.suppress(TimedOut):
            await self._driver.until(
                lambda: navigation.reports != seen or autopilot.heard_at != heard_at, within
            )

    def _distance(self) -> float:
        """Raises `Failed` if the voyage cannot go on."""
        autopilot, navigation = self._autopilot, self._driver.navigation
        if autopilot.mode != "guided":
            raise TakenOver(
                f"the vehicle left guided for {autopilot.mode}{self._driver.texts.lately()}"
            )
        if self._driver.takeovers != self._takeovers:
            raise TakenOver("a change of mode has taken its place")
        if not autopilot.armed:
            raise TakenOver(f"the vehicle was disarmed{self._driver.texts.lately()}")
        pose, goal = navigation.pose, self.goal
        stale = self._driver.now - navigation.posed_at >= POSE_FRESH_S
        if stale or pose.north is None or pose.east is None:
            raise Failed("the vehicle's position is no longer known")
        below = 0.0 if goal.down is None else goal.down - (pose.down or 0.0)
        return math.hypot(goal.north - pose.north, goal.east - pose.east, below)


def _locate(wanted: Goto, frame: LocalFrame) -> tuple[float, float, float, float]:
    """North, east, latitude and longitude."""
    if wanted.lat is not None and wanted.lon is not None:
        north, east = frame.to_metres(wanted.lat, wanted.lon)
    else:
        north, east = wanted.north or 0.0, wanted.east or 0.0
    if math.hypot(north, east) > MAX_RANGE_M:
        raise BadArgs(f"the place is more than {MAX_RANGE_M / 1000:g} km from the origin")
    if wanted.lat is not None and wanted.lon is not None:
        return north, east, wanted.lat, wanted.lon
    return north, east, *frame.to_degrees(north, east)
