"""Random setpoints, gotos and fades at a concave fence with a keep-out, judged by the truth.

The same runs drive our awkward rover on a virtual clock, and real ArduRover through the daemon.
"""

import contextlib
import random
from typing import NamedTuple

import shapely

from gateway.errors import RequestError
from gateway.testing import Rig
from plugins.interlocks.spatial.geofence import Geofence
from plugins.vehicles.mavlink.driver import Mavlink

# A U, 40 m across, whose notch reaches the middle.
POLYGON = [[-20, -20], [-20, 20], [20, 20], [20, 4], [5, 4], [5, -4], [20, -4], [20, -20]]
KEEP_OUT = [[-12, 6], [-12, 12], [-6, 12], [-6, 6]]
SHAPE = shapely.Polygon(POLYGON, [KEEP_OUT])
FENCE = {"polygon": POLYGON, "keep_out": [KEEP_OUT], "deceleration": 0.7}
TOP_SPEEDS = {"rover": 20, "skid": 4}
NOISE_M = 0.3
STEP_S = 0.1


class Outcome(NamedTuple):
    clearance: float
    """The least distance to the fence; negative if the rover left."""
    distance: float
    gotos: int
    """That the fence let through."""
    trips_in_fades: int
    needless_trips: list[str]
    """With the link whole for the last 3 s. The fence had granted all that was running."""
    alarms: list[str]


def judge(track, gotos, trips, faded_at, alarms):
    """`trips` are safety events, and `faded_at` the times at which the link was dead."""
    points = shapely.points(track)
    sign = 2 * shapely.contains(SHAPE, points) - 1
    clearance = float(min(sign * shapely.distance(SHAPE.boundary, points)))
    trips = [each for each in trips if each.data["event"] == "trip"]
    needless = [
        each.data["reason"] for each in trips if not any(0 <= each.t - at <= 3 for at in faded_at)
    ]
    length = shapely.LineString(track).length
    return Outcome(clearance, length, gotos, len(trips) - len(needless), needless, alarms)


def steps(seed, by_throttle, seconds):
    """For each tenth of a second: a command or None, and the directions in which the link is dead.

    Setpoints come in bursts, each after a pause that lets a stop's neutral gate open.
    """
    chance, commands, fades = random.Random(seed), [], []
    while len(commands) < seconds / STEP_S:
        forward, turn = chance.uniform(-0.6, 1), chance.choice([0, 0, chance.uniform(-1, 1)])
        length, kind = round(chance.uniform(1, 10) / STEP_S), chance.random()
        if kind < 0.1:
            commands += [None] * (length // 3)
        elif by_throttle:
            commands += [("drive", {"forward": forward, "turn": turn})] * length
        elif kind < 0.45:
            goal = {"north": chance.uniform(-21, 21), "east": chance.uniform(-21, 21)}
            commands += [("goto", goal), *[None] * length]
        else:
            commands += [("velocity", {"forward": 5 * forward, "yaw_rate": 90 * turn})] * length
        commands += [None] * chance.choice([0, 6])
    while len(fades) < len(commands):
        fades += [()] * round(chance.uniform(2, 20) / STEP_S)
        directions = chance.choice([("up",), ("down",), ("up", "down"), ("up", "down")])
        fades += [directions] * round(chance.uniform(0.5, 4.5) / STEP_S)
    return list(zip(commands, fades, strict=False))[: round(seconds / STEP_S)]


def simulated_run(seed, model="rover", seconds=60):
    chance, clear = random.Random(-seed), SHAPE.buffer(-3.5)
    while not clear.contains(shapely.Point(start := [chance.uniform(-20, 20) for _ in "ne"])):
        pass
    place = {"north": start[0], "east": start[1], "heading": chance.uniform(0, 360)}
    rig = Rig(
        Mavlink,
        {"origin": [50, 8], "top_speed": TOP_SPEEDS[model]},
        sim={"model": model, "noise": NOISE_M, "seed": seed, **place},
        interlocks={Geofence: FENCE},
        format=2,
    )
    rig.run_until(lambda: rig.published("telemetry/pose"))
    rig.acquire()
    by_throttle, rover, track, gotos = seed % 4 == 0, rig.simulator.rover, [], 0
    rig.clock.every(STEP_S, lambda: track.append((rover.north, rover.east)))
    for name, args in (("set_mode", {"mode": "manual" if by_throttle else "guided"}), ("arm", {})):
        assert rig.finish(rig.command(name, **args))["status"] == "done"
    faded_at = []
    for command, faded in steps(seed, by_throttle, seconds):
        for direction in faded:
            rig.fade(STEP_S * 1.01, direction)
            faded_at.append(rig.now)
        with contextlib.suppress(RequestError):
            if command:
                rig.command(command[0], **command[1])
                gotos += command[0] == "goto"
        rig.run(STEP_S)
    rig.fall_silent()
    rig.run(3)
    rig.run_until(lambda: not rig.simulator.moving)
    safety = [each for each in rig.events if each.subject == "safety"]
    return judge(track, gotos, safety, faded_at, [each["text"] for each in rig.published("alarm")])


def summary(outcomes):
    needless = sum(len(each.needless_trips) for each in outcomes)
    return (
        f"{len(outcomes)} runs, {sum(each.distance for each in outcomes) / 1000:.1f} km, "
        f"{sum(each.gotos for each in outcomes)} gotos granted; "
        f"{sum(each.clearance <= 0 for each in outcomes)} left, "
        f"{sum(each.clearance < 3 for each in outcomes)} came within 3 m, "
        f"the nearest to {min(each.clearance for each in outcomes):.2f} m; "
        f"{sum(each.trips_in_fades for each in outcomes)} trips in fades, {needless} needless; "
        f"{sum(bool(each.alarms) for each in outcomes)} runs with an alarm"
    )
