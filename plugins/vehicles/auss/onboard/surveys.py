"""The tasks of the search commands: the sonar ladder, the mosaic, pictures and scans."""

import math

from gateway.sdk import Failed

from ..commands.flight import KEEP_DEPTH
from ..geometry import Leg, mosaic_ladder, sonar_ladder, speed_at
from ..protocol import Point
from .helm import CLOSING_GAIN, PERIOD_S, STEERAGE_FT_S, Circle
from .imaging import PART_OVERHEAD, picture_bytes
from .manoeuvres import cruise_speed, watching_for_obstacles, working_depth
from .systems import Handler, Systems, Work

WATCH_CIRCLE_FT = 10.0
"""From the report, for navigation stops and for a picture that the camera is not ready for."""
HIGHEST_FT = 255
"""The most that appendix B's altitudes can say."""
SETTLING_S = 3.0
ON_THE_LEG_FT = 10.0


async def _navigation_stop(ship: Systems, point: Point) -> None:
    ship.at_navigation_stop = True
    ship.modem.announce()
    try:
        while ship.at_navigation_stop:
            await ship.helm.command(ship.helm.around(Circle(point, WATCH_CIRCLE_FT)))
    finally:
        ship.at_navigation_stop = False


async def _finish(ship: Systems) -> None:
    await ship.helm.brake()
    ship.helm.hold_heading(ship.hull.heading)


def require_searchable(ship: Systems, work: Work) -> None:
    """Also before a `resume`, since the settings can change in a pause."""
    if not work.args.thrust_percent:
        raise Failed("with no thrust it would never end")
    if ship.sensors.search_is_stalled:
        raise Failed("search_speed or quiet_search has set a speed of 0, so it would never end")
    ship.helm.require_reachable(work.depth)


async def sonar_search(ship: Systems, work: Work) -> None:
    """Also the rest of one, after `resume` has set `work.resume_at`."""
    helm, hull, channel, args = ship.helm, ship.hull, ship.channel, work.args
    top_speed = speed_at(args.thrust_percent, ship.options)
    if work.legs is None:
        heading = helm.held_heading
        timed = [Leg(hull.position, args.heading or heading, 0)]
        work.legs = timed if args.leg_minutes else sonar_ladder(args, hull.position, heading)
        altitude = 0 if args.altitude_ft == KEEP_DEPTH else args.altitude_ft
        work.depth = working_depth(ship, altitude_ft=altitude)
    if not work.legs:
        return
    require_searchable(ship, work)
    if args.altitude_ft == KEEP_DEPTH:
        helm.hold_depth(work.depth)
    else:
        helm.hold_altitude(hull.floor - work.depth)
    helm.hold_heading(hull.heading)
    helm.max_pitch, work.leg = abs(args.max_pitch), work.leg or 1
    with watching_for_obstacles(ship, args.obstacle_ft):
        start = hull.position
        if work.resume_at:
            start = await _rejoin(ship, work.resume_at, work.legs[work.leg - 1], top_speed)
        await helm.reach_depth(work.depth, start)
        await _set_up_sonar(ship, work)
        await channel.command("PAS")
        await helm.line_up(work.legs[work.leg - 1].heading)
        if args.leg_minutes:
            await _timed_leg(ship, work, work.legs[0].heading, top_speed)
        else:
            await _ladder(ship, work, work.legs, top_speed)
        await channel.command("ABS")
    await _finish(ship)


async def _rejoin(ship: Systems, point: Point, leg: Leg, speed: float) -> Point:
    """From beside a leg, as after a pause between two, it would cut the corner and miss ground."""
    await ship.helm.go_to(point, speed)
    abeam = leg.at(leg.along(point))
    if leg.length and math.dist(point, abeam) > ON_THE_LEG_FT:
        await ship.helm.go_to(abeam, speed)
        return abeam
    return point


async def _set_up_sonar(ship: Systems, work: Work) -> None:
    args, gains = work.args, work.fields[7:11]
    ranges = args.range_ft, args.range_ft
    if args.leg_minutes:
        await ship.channel.command("SLT", *ranges, *gains, args.leg_minutes)
        return
    altitude = max(0, min(HIGHEST_FT, round(ship.hull.floor - work.depth)))
    coverage = args.beam_coverage_percent, args.lane_coverage_percent
    await ship.channel.command("SLS", *ranges, altitude, *coverage, *gains)


async def _timed_leg(ship: Systems, work: Work, heading: float, top_speed: float) -> None:
    if work.args.navigation_stops and not work.resume_at:
        await _navigation_stop(ship, ship.hull.position)
        await ship.helm.line_up(heading)
    await ship.channel.command("COS")
    while work.seconds_run < 60 * work.args.leg_minutes:
        await ship.helm.command(ship.helm.steer(heading, min(top_speed, ship.search_speed)))
        work.seconds_run += PERIOD_S
        work.entry.fraction = work.seconds_run / (60 * work.args.leg_minutes)
    await ship.channel.command("PAS")
    if work.args.navigation_stops:
        await _navigation_stop(ship, ship.hull.position)


async def _ladder(ship: Systems, work: Work, legs: list[Leg], top_speed: float) -> None:
    helm, stops = ship.helm, work.args.navigation_stops
    first = work.leg
    for work.leg, leg in enumerate(legs[first - 1 :], first):
        if work.leg > first:
            await helm.go_to(leg.start, top_speed)
        if stops and not (work.leg == first and work.resume_at):
            await _navigation_stop(ship, leg.start)
        helm.hold_heading(leg.heading)
        await ship.channel.command("COS")
        while (left := leg.length - leg.along(ship.hull.position)) > 0:
            work.entry.fraction = (work.leg - left / max(leg.length, left)) / len(legs)
            # Slowing for the corner keeps the turn on the ladder that a fence has checked.
            speed = min(top_speed, ship.search_speed, _approach_speed(ship, left))
            await helm.command(helm.along(leg, speed))
        await ship.channel.command("PAS")
        if stops:
            await _navigation_stop(ship, leg.end)


def _approach_speed(ship: Systems, left: float) -> float:
    return 2 * STEERAGE_FT_S + math.hypot(*ship.hull.known_current) + CLOSING_GAIN * left


async def mosaic(ship: Systems, work: Work) -> None:
    helm, hull, args, options = ship.helm, ship.hull, work.args, ship.options
    depth, top_speed = working_depth(ship, altitude_ft=args.altitude_ft), cruise_speed(ship, args)
    altitude = hull.floor - depth
    if not top_speed:
        raise Failed("with no thrust it would never end")
    ship.sensors.require_cameras(*work.fields[1:3])
    legs = mosaic_ladder(args, hull.position, helm.held_heading, altitude * options.picture_width)
    if not legs:
        return
    frame = altitude * options.picture_length
    step = max(1.0, frame * 100 / args.forward_coverage_percent)
    count = 1 + max(0, math.ceil((args.leg_length_ft - frame / 2) / step))
    helm.hold_altitude(altitude)
    helm.hold_heading(hull.heading)
    with watching_for_obstacles(ship, args.obstacle_ft):
        await ship.channel.command("TVM", *work.fields[1:4], min(HIGHEST_FT, round(altitude)))
        ship.channel.eighths_sent = 8
        await helm.reach_depth(depth, legs[0].start)
        await helm.line_up(legs[0].heading)
        for work.leg, leg in enumerate(legs, 1):
            if work.leg > 1:
                await _enter_leg(ship, leg, top_speed, args.navigation_stops)
            helm.hold_heading(leg.heading)
            for number in range(count):
                await _photograph(ship, work, leg, min(number * step, leg.length), top_speed)
                work.entry.fraction = (work.leg - 1 + (number + 1) / count) / len(legs)
            if args.navigation_stops:
                await _navigation_stop(ship, leg.end)
        await _finish(ship)
        await ship.station.until(lambda: ship.channel.eighths_sent == 8)
        await ship.channel.command("ABT")


async def _enter_leg(ship: Systems, leg: Leg, speed: float, stop: bool) -> None:
    """From a set-back point the vehicle has turned onto the leg before its first picture."""
    point = leg.at(-ship.options.mosaic_setback_ft)
    await ship.helm.go_to(point, speed)
    if stop:
        await _navigation_stop(ship, point)


async def _photograph(ship: Systems, work: Work, leg: Leg, along: float, top_speed: float) -> None:
    """Aim to arrive just as the last picture has gone up."""
    helm, channel = ship.helm, ship.channel
    sending_s = picture_bytes(work.fields[2]) * PART_OVERHEAD / ship.modem.bytes_per_s
    # With no set-back, reaching the leg's start counts as arriving, whatever the heading.
    arrived = not along and not ship.options.mosaic_setback_ft
    while not arrived and (left := along - leg.along(ship.hull.position)) > 0.5:
        busy_s = sending_s * (8 - channel.eighths_sent) / 8
        speed = max(STEERAGE_FT_S, left / (busy_s + SETTLING_S)) if busy_s else top_speed
        await helm.command(helm.along(leg, min(top_speed, speed)))
    circle = Circle(leg.at(along + WATCH_CIRCLE_FT), WATCH_CIRCLE_FT)
    while channel.eighths_sent < 8:
        await helm.command(helm.around(circle))
    ship.sensors.require_cameras(*work.fields[1:3])
    channel.eighths_sent = 0
    await channel.complete("TVS")


async def picture(ship: Systems, work: Work) -> None:
    fields, altitude = work.fields, max(0, min(HIGHEST_FT, round(ship.hull.altitude)))
    if work.args.ccd == "none" and not work.args.film:
        raise Failed("neither camera was chosen, so no picture would be taken")
    ship.sensors.require_cameras(*fields[:2])
    await ship.channel.complete("TVI", *fields[:3], altitude, *fields[3:])


async def scan(ship: Systems, work: Work) -> None:
    """B.2.28 has no completion, so the main computer goes on at once."""
    await ship.station.until(lambda: not ship.sensors.scanning)  # Or this would end that one.
    await ship.channel.command("FLS", *work.fields)


HANDLERS: dict[str, Handler] = {t.__name__: t for t in (sonar_search, mosaic, picture, scan)}
