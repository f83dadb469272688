"""The main control task: every half second it follows the running command, or the basic mode."""

import math
from collections.abc import Callable
from typing import NamedTuple

from gateway.sdk import Failed, Station, wrap_degrees

from ..geometry import Leg, bearing_to, offset
from ..protocol import Point
from .hull import HOVER_CLIMB_RATE, Hull, limit

PERIOD_S = 0.5
HEADING_GAIN = 0.5
CLOSING_GAIN = 0.1
DEPTH_GAIN = 0.3
ARRIVED_FT = 2.0
STEERAGE_FT_S = 0.4


class Demand(NamedTuple):
    speed: float | None
    turn_rate: float
    sink_rate: float | None = None
    """None leaves it to the depth or altitude loop."""


class Circle(NamedTuple):
    centre: Point
    radius: float


class Helm:
    def __init__(self, station: Station, hull: Hull) -> None:
        self._station, self.hull = station, hull
        self._commanded: Demand | None = None
        self.ticks = 0
        # The basic mode. Heading and circle exclude each other, as do depth and altitude.
        self.heading: float | None = hull.heading
        self.circle: Circle | None = None
        self.depth: float | None = hull.depth
        self.altitude: float | None = None
        self.dynamic_pitch: float | None = None
        self.bias_speed = self.static_pitch = self.min_altitude = 0.0
        self._stopped = False
        self.max_pitch = 15.0
        self.waypoints: tuple[Point, Point] = (hull.position, hull.position)

    @property
    def mode(self) -> str:
        if self.hull.weighted:
            return "moored" if self.hull.moored else "descending"
        modes = {
            "cruise": self.bias_speed or None,
            "heading": self.heading,
            "hover": self.circle,
            "depth": self.depth,
            "altitude": self.altitude,
            "pitch": self.dynamic_pitch,
        }
        return "+".join(name for name, held in modes.items() if held is not None) or "floating"

    @property
    def held_heading(self) -> float:
        """For a heading of 0. Part of the way through a turn, no fence could know the real one."""
        return self.hull.heading if self.heading is None else self.heading

    def hold_heading(self, heading: float | None, bias_speed: float = 0.0) -> None:
        self.heading, self.circle, self.bias_speed = heading, None, bias_speed

    def hold_circle(self, circle: Circle) -> None:
        self.heading, self.circle, self.bias_speed = None, circle, 0.0

    def hold_depth(self, depth: float | None) -> None:
        self.depth, self.altitude, self._stopped = depth, None, False

    def hold_altitude(self, altitude: float) -> None:
        self.depth, self.altitude, self._stopped = None, altitude, False

    def float_free(self) -> None:
        self.hold_heading(None)
        self.hold_depth(None)
        self.dynamic_pitch = self._commanded = None

    def hold_here(self) -> None:
        """Keep the basic mode, with its registers set to where the vehicle is."""
        hull, self.bias_speed = self.hull, 0.0
        if self.heading is not None:
            self.heading = hull.heading
        if self.circle:
            radius = self.circle.radius
            self.circle = Circle(offset(hull.position, hull.heading, radius), radius)
        if self.depth is not None:
            self.depth = hull.depth
        if self.altitude is not None:
            self.altitude = hull.altitude

    def stop_here(self) -> None:
        """A minimum altitude that it has yet to reach stays set, but no longer lifts it."""
        self.hold_here()
        self._stopped = True

    def tick(self) -> None:
        hull, demand, self._commanded = self.hull, self._commanded or self._basic(), None
        if hull.ascending or hull.weighted:
            demand = Demand(None, 0.0)
        climb = max(HOVER_CLIMB_RATE, abs(hull.speed) * math.sin(math.radians(self.max_pitch)))
        sink_rate = demand.sink_rate
        if sink_rate is None:
            sink_rate = limit(DEPTH_GAIN * self.depth_error, climb)
        hull.step(PERIOD_S, demand.speed, demand.turn_rate, sink_rate)
        if hull.speed > 2 * HOVER_CLIMB_RATE:  # On the elevators.
            hull.pitch = -math.degrees(math.atan2(hull.sink_rate, hull.speed))
        else:
            hull.pitch = self.static_pitch if self.dynamic_pitch is None else self.dynamic_pitch
        hull.pitch += hull.pitch_error
        self.ticks += 1

    @property
    def depth_error(self) -> float:
        hull = self.hull
        wanted = self.depth if self.altitude is None else hull.floor - self.altitude
        if wanted is None:
            return 0.0
        wanted = wanted if self._stopped else self.lifted(wanted)
        return max(hull.surface, min(wanted, hull.ground)) - hull.depth

    def lifted(self, depth: float) -> float:
        """Where the minimum altitude holds a vehicle that is told to keep this depth."""
        hull = self.hull
        return (
            max(hull.surface, min(depth, hull.floor - self.min_altitude)) if hull.doppler else depth
        )

    def require_reachable(self, depth: float) -> None:
        hull, height = self.hull, self.hull.floor - depth
        if depth < hull.surface - 1:
            raise Failed(f"that is {hull.surface - depth:.0f} ft above the surface")
        if hull.doppler and height < 0:
            raise Failed(f"{depth:.0f} ft is below the bottom, at {hull.floor:.0f} ft")
        if depth > self.lifted(depth) + 1:
            raise Failed(
                f"an altitude of {height:.0f} ft is under the minimum of {self.min_altitude:.0f}"
                " ft, which is the min_altitude_ft of the last depth or altitude command"
            )

    async def reach_depth(self, depth: float, over: Point | None) -> None:
        """Wait for the depth that is being held, and keep a current from carrying it off."""
        while abs(self.depth_error) > 1:
            centre = over if self.hull.doppler else None
            await self.command(self.around(Circle(centre, 0)) if centre else self._basic())
        if abs(self.hull.depth - depth) > ARRIVED_FT:
            raise Failed(f"it could get no nearer to {depth:.0f} ft than {self.hull.depth:.0f} ft")

    async def command(self, demand: Demand) -> None:
        """For one tick only, so that a command that is ended leaves nothing behind."""
        self._commanded, tick = demand, self.ticks
        try:
            await self._station.until(lambda: self.ticks > tick)
        finally:
            self._commanded = None

    async def brake(self) -> None:
        while abs(self.hull.speed) > 0.01:
            await self.command(Demand(0.0, 0.0))

    async def line_up(self, heading: float) -> None:
        """Reach a heading and the commanded depth, without way on."""
        self.hold_heading(heading)
        while abs(wrap_degrees(heading - self.hull.heading)) > 1 or abs(self.depth_error) > 1:
            await self.command(self.steer(heading, 0.0))

    async def go_to(
        self,
        goal: Point,
        speed: float,
        standoff: float = 0.0,
        each_tick: Callable[[float], None] = lambda _: None,
    ) -> None:
        self.waypoints = self.hull.position, goal
        # Any slower over the ground, and with the current behind it would have to turn round.
        least = STEERAGE_FT_S + math.hypot(*self.hull.known_current)
        while (left := math.dist(self.hull.position, goal) - standoff) > ARRIVED_FT:
            each_tick(left)
            await self.command(self._make_good(goal, min(speed, least + CLOSING_GAIN * left)))

    def along(self, leg: Leg, speed: float) -> Demand:
        """Line following: aim at a point on the line a few seconds ahead."""
        self.waypoints = leg.start, leg.end
        ahead = leg.along(self.hull.position) + max(8.0, 6 * speed)
        return self._make_good(leg.at(ahead), speed)

    def steer(self, heading: float, speed: float) -> Demand:
        return Demand(speed, HEADING_GAIN * wrap_degrees(heading - self.hull.heading))

    def around(self, circle: Circle) -> Demand:
        """Face the centre and keep the radius. A current swings the vehicle downstream."""
        hull = self.hull
        distance = math.dist(hull.position, circle.centre)
        bearing = bearing_to(hull.position, circle.centre)
        if distance < ARRIVED_FT:
            bearing = hull.heading
        carried_in = Leg((0, 0), bearing, 0).along(hull.known_current)
        speed = limit(2 * CLOSING_GAIN * (distance - circle.radius), 2.0) - carried_in
        if distance < ARRIVED_FT and circle.radius < ARRIVED_FT:
            speed = -carried_in
        return self._turn_first(bearing, speed)

    def _make_good(self, aim: Point, ground_speed: float) -> Demand:
        north, east = self.hull.known_current
        through_water = offset((-north, -east), bearing_to(self.hull.position, aim), ground_speed)
        return self._turn_first(bearing_to((0, 0), through_water), math.hypot(*through_water))

    def _turn_first(self, heading: float, speed: float) -> Demand:
        alignment = max(0.0, math.cos(math.radians(heading - self.hull.heading)))
        return self.steer(heading, speed * alignment**4)

    def _basic(self) -> Demand:
        if self.circle:
            return self.around(self.circle)
        if self.heading is None:
            return Demand(None, 0.0)
        return self.steer(self.heading, self.bias_speed)
