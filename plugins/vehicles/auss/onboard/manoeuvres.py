"""The tasks of the basic mode commands and of the movements."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any

from gateway.sdk import Failed, wrap_degrees

from ..geometry import FT_S_PER_KT, destination, offset, speed_at
from .helm import PERIOD_S, Circle, Demand
from .hull import HOVER_CLIMB_RATE, TURN_RATE
from .systems import Handler, Systems, Work


def cruise_speed(ship: Systems, args: Any) -> float:
    if args.thrust_percent is not None:
        return speed_at(args.thrust_percent, ship.options)
    return min(float(args.speed_tenths_kt) / 10 * FT_S_PER_KT, speed_at(100, ship.options))


@contextlib.contextmanager
def watching_for_obstacles(ship: Systems, distance_ft: int) -> Iterator[None]:
    channel, told = ship.channel, ship.speed_tenths

    def update() -> None:
        nonlocal told
        if not distance_ft and abs(ship.speed_tenths - told) > 10:  # B.2.27
            told = ship.speed_tenths
            channel.tell("OAU", told)

    # A.2.13 allows 600 ft, but B.2.26 carries only 255.
    channel.tell(*(("OAD", min(255, distance_ft)) if distance_ft else ("OAA", told)))
    timer = ship.station.every(1.0, update)
    try:
        yield
    finally:
        timer.cancel()
        channel.tell("ABO")


def _limited(ship: Systems, wanted: float) -> str | None:
    """A basic mode is set all the same, so the reply says where it will really hold."""
    held = ship.helm.lifted(wanted)
    return f"min_altitude_ft holds it at a depth of {held:.0f} ft" if wanted > held + 1 else None


def altitude(ship: Systems, work: Work) -> str | None:
    helm, hull, args = ship.helm, ship.hull, work.args
    if not args.on:
        helm.altitude = None
        return None
    height = args.altitude_ft or hull.altitude
    if hull.floor - height < hull.surface - 1:
        raise Failed(f"the water is only {hull.floor - hull.surface:.0f} ft deep")
    helm.hold_altitude(height)
    helm.min_altitude = args.min_altitude_ft
    return _limited(ship, hull.floor - height)


def depth(ship: Systems, work: Work) -> str | None:
    helm, args = ship.helm, work.args
    if not args.on:
        helm.depth = None
        return None
    wanted = args.depth_ft or ship.hull.depth
    helm.hold_depth(wanted)
    helm.min_altitude = args.min_altitude_ft
    return _limited(ship, wanted)


def working_depth(ship: Systems, depth_ft: int | None = 0, altitude_ft: int | None = 0) -> float:
    """Where a command is to work. With neither, it is the present depth."""
    hull = ship.hull
    wanted = hull.floor - altitude_ft if altitude_ft else depth_ft or ship.helm.lifted(hull.depth)
    ship.helm.require_reachable(wanted)
    return wanted


def heading(ship: Systems, work: Work) -> None:
    helm, args = ship.helm, work.args
    if args.on:
        bias = speed_at(args.bias_thrust_percent, ship.options)
        helm.hold_heading(args.heading or helm.held_heading, bias)
    elif not helm.circle:
        helm.hold_heading(None)


def hover(ship: Systems, work: Work) -> None:
    hull, args = ship.hull, work.args
    if args.on:
        centre = offset(hull.position, args.heading or ship.helm.held_heading, args.standoff_ft)
        ship.helm.hold_circle(Circle(centre, args.standoff_ft))
    else:
        ship.helm.circle = None


def trim(ship: Systems, work: Work) -> None:
    helm, args = ship.helm, work.args
    if args.mode == "static":
        helm.static_pitch = args.pitch
    else:
        helm.dynamic_pitch = args.pitch if args.mode == "dynamic" else None


async def _timed(ship: Systems, work: Work, seconds: int, demand: Callable[[], Demand]) -> None:
    ticks = round(seconds / PERIOD_S)
    for tick in range(ticks):
        work.entry.fraction = tick / ticks
        await ship.helm.command(demand())
    await ship.helm.brake()


async def dead_reckon(ship: Systems, work: Work) -> None:
    helm, args, before = ship.helm, work.args, ship.helm.held_heading
    course, speed = args.heading or before, speed_at(args.thrust_percent, ship.options)
    final = working_depth(ship, args.depth_ft)
    helm.hold_heading(course)
    helm.hold_depth(final)
    helm.max_pitch = args.max_pitch
    with watching_for_obstacles(ship, args.obstacle_ft):
        await _timed(
            ship, work, 60 * args.minutes + args.seconds, lambda: helm.steer(course, speed)
        )
    await helm.reach_depth(final, None)
    if args.return_to_heading:
        await helm.line_up(before)


async def go(ship: Systems, work: Work) -> None:
    helm, hull, args, before = ship.helm, ship.hull, work.args, ship.helm.held_heading
    goal, speed = destination(args, hull.position, before), cruise_speed(ship, args)
    if not speed:
        raise Failed("with no thrust it would never arrive")
    by_altitude = args.altitude_ft is not None
    final = working_depth(ship, args.depth_ft, args.altitude_ft)
    cruise = min(hull.depth, final) - args.trajectory_ft
    helm.require_reachable(cruise)
    slope = math.tan(math.radians(args.max_pitch))
    start_down_ft = abs(final - cruise) / slope if slope else math.inf
    whole = math.dist(hull.position, goal)

    def hold(depth: float) -> None:
        if by_altitude:
            helm.hold_altitude(hull.floor - depth)
        else:
            helm.hold_depth(depth)

    def each_tick(left: float) -> None:
        hold(cruise if left > start_down_ft else final)
        work.entry.fraction = 1 - left / whole

    helm.hold_heading(before)
    helm.max_pitch = args.max_pitch
    with watching_for_obstacles(ship, args.obstacle_ft):
        await helm.go_to(goal, speed, args.standoff_ft, each_tick)
    hold(final)
    await helm.brake()
    if args.standoff_ft:
        helm.hold_circle(Circle(goal, args.standoff_ft))
        await helm.reach_depth(final, None)
    else:
        await helm.reach_depth(final, goal)
        await helm.line_up(before if args.return_to_heading else hull.heading)


async def _finish_turn(ship: Systems) -> None:
    """What does not steer must set off on the heading that its path was drawn along."""
    helm = ship.helm
    await ship.station.until(lambda: abs(wrap_degrees(helm.held_heading - ship.hull.heading)) <= 1)


async def manual_thrust(ship: Systems, work: Work) -> None:
    args, hull = work.args, ship.hull
    await _finish_turn(ship)
    speed = speed_at((args.port_percent + args.starboard_percent) / 2, ship.options)
    turn_rate = TURN_RATE * (args.port_percent - args.starboard_percent) / 200
    lift = HOVER_CLIMB_RATE * (args.aft_vertical_percent + args.forward_vertical_percent) / 200
    slope = math.sin(math.radians(args.elevator))
    await _timed(
        ship, work, args.seconds, lambda: Demand(speed, turn_rate, -lift - hull.speed * slope)
    )
    ship.helm.hold_here()


async def thrust_test(ship: Systems, work: Work) -> None:
    args = work.args
    await _finish_turn(ship)
    sink_rate = 0.0 if args.vertical == "nothing" else None
    demand = Demand(speed_at(args.thrust_percent, ship.options), 0.0, sink_rate)
    await _timed(ship, work, args.seconds, lambda: demand)
    ship.helm.hold_here()


async def delay(ship: Systems, work: Work) -> None:
    await ship.station.sleep(60 * work.args.minutes + work.args.seconds)


HANDLERS: dict[str, Handler] = {
    task.__name__: task
    for task in (
        *(altitude, depth, heading, hover, trim),
        *(dead_reckon, go, manual_thrust, thrust_test, delay),
    )
}
