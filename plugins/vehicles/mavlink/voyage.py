"""One `goto`: the autopilot only accepts it, so arrival is judged from the position."""

import contextlib
import math

from gateway.sdk import BadArgs, Failed, Goto, Job, LocalFrame, Refused, TimedOut, Waypoint

from .autopilot import Autopilot
from .dialogues import Dialogues
from .headway import POSE_FRESH_S
from .listener import Listener
from .protocol import DEGREES_E7, Order

MAX_RANGE_M = 100_000.0  # Local metres are flat, and the earth is not.
MAX_SPEED_M_S = 100.0
MAX_DEPTH_M = 11_000.0
SHALLOWEST_M = 0.01  # ArduSub refuses an altitude of exactly zero.
CLOSE_M = 0.5  # ArduRover 4.5.7 arrives within 0.3 m.
SLOW_M_S = 0.3
HEADWAY_M = 0.1
SETTLED_S = 3.0  # ArduRover takes up to 2 s to get going.
GROUND_SPEED = 1  # SPEED_TYPE


class TakenOver(Failed):
    """A pilot, a failsafe or another command has the vehicle now, and must not be fought."""


class Voyage:
    def __init__(self, driver: Listener, autopilot: Autopilot, wanted: Goto) -> None:
        """Raises `Refused` or `BadArgs` if it cannot be made. Changes nothing."""
        self._driver, self._autopilot, self._speed = driver, autopilot, wanted.speed
        navigation = driver.navigation
        if (wanted.speed or 0) > MAX_SPEED_M_S:
            raise BadArgs(f"speed: must be at most {MAX_SPEED_M_S:g} m/s")
        if (wanted.depth or 0) > MAX_DEPTH_M:
            raise BadArgs(f"depth: must be at most {MAX_DEPTH_M:g} m")
        if wanted.depth and not autopilot.dives:
            raise Refused(f"depth: a {autopilot.kind} cannot dive")
        if navigation.frame is None or not navigation.has_fix(driver.now, POSE_FRESH_S):
            raise Refused("the vehicle has no position fix")
        depth = (navigation.pose.down or 0.0) if wanted.depth is None else wanted.depth
        north, east, self._lat, self._lon = _locate(wanted, navigation.frame)
        self.goal = Waypoint(north, east, max(depth, SHALLOWEST_M) if autopilot.dives else None)

    async def begin(self, dialogues: Dialogues, job: Job) -> None:
        autopilot, speed = self._autopilot, self._speed
        if speed and autopilot.dives:  # ArduSub ignores the speed in the command below.
            await dialogues.order(
                Order.CHANGE_SPEED,
                lambda n: autopilot.order(Order.CHANGE_SPEED, GROUND_SPEED, speed, -1, attempt=n),
                "the speed",
            )
        lat_e7, lon_e7 = round(self._lat * DEGREES_E7), round(self._lon * DEGREES_E7)
        altitude = -self.goal.down if self.goal.down else 0.0
        await dialogues.order(
            Order.REPOSITION,
            lambda _: autopilot.reposition(lat_e7, lon_e7, altitude, speed),
            "goto",
            job,
        )

    async def follow(self, job: Job) -> float:
        """Report progress until it arrives, and return how far off it then is, in metres."""
        driver, options = self._driver, self._driver.options
        whole = nearest = distance = self._distance()
        gained_at = driver.now
        while True:
            if distance <= nearest - HEADWAY_M:
                nearest, gained_at = distance, driver.now
            idle = driver.now - gained_at
            there = distance <= CLOSE_M and (driver.navigation.pose.speed or 0.0) <= SLOW_M_S
            if distance <= options.arrival_radius and (there or idle >= SETTLED_S):
                job.progress(1.0, "arrived")
                return distance
            if idle >= options.stall_timeout:
                raise Failed(f"the vehicle came no nearer in {idle:.0f} s, {distance:.1f} m short")
            job.progress(round(1 - distance / max(whole, CLOSE_M), 2), f"{distance:.0f} m to go")
            await self._next_position()
            distance = self._distance()

    async def _next_position(self) -> None:
        navigation, autopilot = self._driver.navigation, self._autopilot
        seen, heard_at = navigation.reports, autopilot.heard_at
        with contextlib.suppress(TimedOut):
            await self._driver.until(
                lambda: navigation.reports != seen or autopilot.heard_at != heard_at, POSE_FRESH_S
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
