"""The simulated MAVLink rover at a concave fence, judged by its true position."""

import contextlib
import random
from typing import NamedTuple

import shapely

from gateway.errors import Interlocked, Refused
from gateway.testing import Rig
from plugins.interlocks.spatial.geofence import Geofence
from plugins.vehicles.mavlink.driver import Mavlink

# A U, 30 m across, whose notch reaches the middle.
FENCE = [[-15, -15], [-15, 15], [15, 15], [15, 4], [0, 4], [0, -4], [15, -4], [15, -15]]
SHAPE = shapely.Polygon(FENCE)
ORIGIN = [50.0, 8.0]


class Run(NamedTuple):
    clearance: float
    """The least distance to the fence; negative if the rover left."""
    distance: float


class FencedRover:
    def __init__(self, north, east, heading, deceleration=0.7):
        self.rig = Rig(
            Mavlink,
            {"origin": ORIGIN, "top_speed": 7.8},
            sim={"north": north, "east": east, "heading": heading},
            interlocks={Geofence: {"polygon": FENCE, "deceleration": deceleration}},
        )
        self.rig.run_until(lambda: self.rig.published("telemetry/pose"))
        self.rig.acquire()
        self._track = []
        self.rig.clock.every(0.1, self._note_position)

    def prepare(self, mode):
        """Arming and changing mode move nothing by themselves, so they pass the fence."""
        for name, args in (("set_mode", {"mode": mode}), ("arm", {})):
            assert self.rig.finish(self.rig.command(name, **args))["status"] == "done"

    def finish(self):
        self.rig.fall_silent()
        self.rig.run(3)
        self.rig.run_until(lambda: not self.rig.simulator.moving)
        points = shapely.points(self._track)
        sign = 2 * shapely.contains(SHAPE, points) - 1
        clearance = min(sign * shapely.distance(SHAPE.boundary, points))
        return Run(float(clearance), shapely.LineString(self._track).length)

    def _note_position(self):
        rover = self.rig.simulator.rover
        self._track.append((rover.north, rover.east))


def drive_at_random(seed, seconds=20):
    """Bursts of velocity, throttle, gotos or silence, from a random place; then the client dies."""
    chance, inside = random.Random(seed), SHAPE.buffer(-1)
    while not inside.contains(shapely.Point(start := [chance.uniform(-15, 15) for _ in "ne"])):
        pass
    by_throttle = seed % 4 == 0
    # With the throttle at neutral the rover only coasts, which is far gentler than braking.
    rover = FencedRover(*start, chance.uniform(0, 360), 0.18 if by_throttle else 0.7)
    rig = rover.rig
    rover.prepare("manual" if by_throttle else "guided")
    end = rig.now + seconds
    while rig.now < end:
        forward, turn = chance.uniform(-0.5, 1), chance.choice([0, 0, chance.uniform(-1, 1)])
        burst, kind = chance.uniform(0.2, 5), chance.random()
        with contextlib.suppress(Interlocked, Refused):
            if kind < 0.1:
                rig.run(burst / 3)
            elif by_throttle:
                rig.hold(burst, "drive", forward=forward, turn=turn)
            elif kind < 0.25:
                rig.command("goto", north=chance.uniform(-20, 20), east=chance.uniform(-20, 20))
                rig.run(burst)
            else:
                rig.hold(burst, "velocity", forward=7 * forward, yaw_rate=90 * turn)
        rig.run(0.1)
    return rover.finish()


def drive_straight(heading, speed):
    rover = FencedRover(-8, 0, heading)
    rover.prepare("guided")
    rover.rig.hold(20, "velocity", forward=speed)
    return rover.finish()
