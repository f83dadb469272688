"""One `goto`: the autopilot only accepts it, so arrival is judged from the position."""

import contextlib
import math

from gateway.sdk import BadArgs, Failed, Goto, Job, LocalFrame, Refused, TimedOut, Waypoint

from .autopilot import Autopilot
from .departure import STEERS_BLIND_S, THERE_M, TURNING_M_S, Departure
from .dialogues import Declined, Dialogues
from .headway import POSE_FRESH_S
from .listener import Listener
from .messages import BY_NAME
from .protocol import DEGREES_E7, Order, Result
from .tuning import Tuning

MAX_RANGE_M = 100_000.0  # Local metres are flat, and the earth is not.
MAX_SPEED_M_S = 100.0
MAX_DEPTH_M = 11_000.0
SHALLOWEST_M = 0.01  # ArduSub refuses an altitude of exactly zero.
GROUND_SPEED = 1  # SPEED_TYPE
# The rest are our own.
SLOW_M_S = 0.3
AT_REST_M_S = {"rover": 0.1, "boat": 0.3, "sub": 0.1}
AT_REST_FOR_S = 0.5
COMES_TO_REST_S = 8.0
HEADWAY_M = 0.1
SETTLED_S = 3.0  # ArduRover takes up to 2 s to get going.
FACING_DEG = 15.0
FULL_LOCK_DEG_S = 90.0
TURNS_WITHIN = 4.0
"""Times the time that a whole circle should take."""
OTHER_TARGET_M = 2.5
OTHER_TARGET_FOR_S = 1.2
PROGRESS_US = 500_000


class TakenOver(Failed):
    """A pilot, a failsafe or another command has the vehicle now, and must not be fought."""


class Diverted(Failed):
    """It is still in `guided`, but on its way to a place that we did not give it."""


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
        if navigation.frame is None or not navigation.has_fix(driver.now, POSE_FRESH_S):
            raise Refused("the vehicle has no position fix")
        depth = (navigation.pose.down or 0.0) if wanted.depth is None else wanted.depth
        north, east, lat, lon = _locate(wanted, navigation.frame)
        self.goal = Waypoint(north, east, max(depth, SHALLOWEST_M) if autopilot.dives else None)
        self._place = (
            round(lat * DEGREES_E7),
            round(lon * DEGREES_E7),
            0.0 - (self.goal.down or 0.0),
        )
        self._unacknowledged = False
        self._elsewhere_since: float | None = None

    def departure(self) -> Departure:
        goal = complex(self.goal.north, self.goal.east)
        return Departure(self._driver.navigation, self._tuning, self._autopilot.kind, goal)

    async def make(self, dialogues: Dialogues, job: Job, *, planned: bool) -> float:
        """Return how far from the goal it has come to rest, in metres.

        `planned` says that an interlock has counted on the turn that `departure` describes.
        """
        departure, known = self.departure(), self._tuning.pivots is not None
        if departure.needs_steering and (known or planned):
            await self._turn_to_face_it(job)
        elif known and not self._tuning.pivots and departure.distance <= THERE_M:
            return await self._come_to_rest(job)  # It would drive a whole circle to get nearer.
        await self._give_goal(dialogues, job)
        await self._follow(dialogues, job)
        if self._speed and (cruise := self._tuning.cruise_speed):  # For another station's goto.
            self._driver.write(self._change_speed(cruise, 0))
            dialogues.note_sent(Order.CHANGE_SPEED)
        return await self._come_to_rest(job)

    async def _turn_to_face_it(self, job: Job) -> None:
        driver, autopilot = self._driver, self._autopilot
        speed, side = TURNING_M_S[autopilot.kind], 0
        ends_at = driver.now + 20 + TURNS_WITHIN * math.tau * self._tuning.turn_radius / speed
        job.progress(0.0, "turning to face the goal")
        while driver.now < ends_at:
            self._distance()
            departure = self.departure()
            side = side or (0 if departure.under_way else departure.side)
            if side and not FACING_DEG < (side * departure.error) % 360 < 360 - FACING_DEG:
                return
            if driver.now - driver.navigation.posed_at > STEERS_BLIND_S or not side:
                driver.write(autopilot.velocity())
            else:
                driver.write(autopilot.velocity(speed, 0.0, side * FULL_LOCK_DEG_S))
            await self._next_position(0.2)
        raise Failed("the vehicle could not turn to face the goal; is its TURN_RADIUS right?")

    async def _give_goal(self, dialogues: Dialogues, job: Job) -> None:
        """ArduRover takes a speed only while it has a goal, and keeps it for the next."""
        autopilot = self._autopilot
        if self._speed and autopilot.dives:
            await self._set_speed(dialogues, self._speed)
        speed = self._speed or self._tuning.cruise_speed

        def frames(attempt: int) -> bytes:
            # The speed goes with it, or a fade could leave it going faster than was granted.
            slower = (
                b"" if autopilot.dives or not self._speed else self._change_speed(self._speed, 0)
            )
            if slower:
                dialogues.note_sent(Order.CHANGE_SPEED)
            return autopilot.reposition(*self._place) + slower

        try:
            await dialogues.order(Order.REPOSITION, frames, "goto", job)
        except Declined as error:
            if not (autopilot.dives and error.result == Result.UNSUPPORTED):
                raise
            self._unacknowledged = True  # ArduSub 4.5 takes only a target, which has no answer.
            self._driver.write(autopilot.position_target(*self._place))
            job.accepted()
        if speed and (self._unacknowledged or not autopilot.dives):
            try:
                await self._set_speed(dialogues, speed)
            except Declined:
                if self._distance() > self._driver.options.arrival_radius:  # Or it has no goal now.
                    raise

    async def _set_speed(self, dialogues: Dialogues, speed: float) -> None:
        await dialogues.order(
            Order.CHANGE_SPEED, lambda n: self._change_speed(speed, n), "the speed"
        )

    def _change_speed(self, speed: float, attempt: int) -> bytes:
        return self._autopilot.order(Order.CHANGE_SPEED, GROUND_SPEED, speed, -1, attempt=attempt)

    async def _follow(self, dialogues: Dialogues, job: Job) -> None:
        """Report progress until it is there, or will come no nearer."""
        driver, options, navigation = self._driver, self._driver.options, self._driver.navigation
        whole = nearest = distance = self._distance()
        began = gained_at = nudged_at = driver.now
        self._ask_for_progress(dialogues)
        while True:
            if distance <= nearest - HEADWAY_M:
                nearest, gained_at = distance, driver.now
            idle = driver.now - gained_at
            there = distance <= THERE_M and (navigation.pose.speed or 0.0) <= SLOW_M_S
            if distance <= options.arrival_radius and (there or idle >= SETTLED_S):
                return
            if idle >= options.stall_timeout:
                raise Failed(f"the vehicle came no nearer in {idle:.0f} s, {distance:.1f} m short")
            has_ours = self._has_our_goal(began)
            if not has_ours and driver.now - nudged_at >= 1.0:
                nudged_at = driver.now
                if self._unacknowledged and (has_ours is False or idle >= SETTLED_S):
                    speed = self._speed or self._tuning.cruise_speed
                    driver.write(self._autopilot.position_target(*self._place))
                    await self._set_speed(dialogues, speed) if speed else None
                    began = driver.now
                elif has_ours is None and self._tuning.cruise_speed:
                    self._ask_for_progress(dialogues)
            job.progress(round(1 - distance / max(whole, THERE_M), 2), f"{distance:.0f} m to go")
            await self._next_position(POSE_FRESH_S)
            distance = self._distance()

    def _ask_for_progress(self, dialogues: Dialogues) -> None:
        order, message = Order.SET_MESSAGE_INTERVAL, BY_NAME["nav_controller_output"].id
        self._driver.write(self._autopilot.order(order, message, PROGRESS_US))
        dialogues.note_sent(order)

    def _has_our_goal(self, since: float) -> bool | None:
        """By the distance that the autopilot says it has to go. None if it has not said lately."""
        now, navigation = self._driver.now, self._driver.navigation
        theirs, said_at = navigation.to_go
        if said_at < max(since + 0.3, now - 2.0):
            return None
        pose, radius = navigation.pose, self._driver.options.arrival_radius
        ours = math.hypot(
            self.goal.north - (pose.north or 0.0), self.goal.east - (pose.east or 0.0)
        )
        slack = OTHER_TARGET_M + 0.01 * ours + (pose.speed or 0.0) * (now - said_at + 0.5)
        if abs(min(ours, 65535) - theirs) <= slack or (theirs == 0 and ours <= radius + slack):
            self._unacknowledged, self._elsewhere_since = False, None
            return True
        self._elsewhere_since = self._elsewhere_since or said_at
        if not self._unacknowledged and said_at - self._elsewhere_since >= OTHER_TARGET_FOR_S:
            raise Diverted(
                f"another station has given the vehicle a target: it has {theirs} m to go, "
                f"and our goal is {ours:.0f} m away"
            )
        return False

    async def _come_to_rest(self, job: Job) -> float:
        """A rover that is near may still be manoeuvring, so its goal is taken away."""
        driver, autopilot, headway = self._driver, self._autopilot, self._driver.navigation.headway
        began, sent_at = driver.now, -math.inf
        while not headway.still(began, AT_REST_FOR_S, AT_REST_M_S[autopilot.kind]):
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
            raise TakenOver(f"the vehicle left guided for {autopilot.mode}")
        if not autopilot.armed:
            raise TakenOver("the vehicle was disarmed")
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
