"""Whole turns, judged by the simulator's truth, for the tests and the benchmark."""

import contextlib
import math
import random
from collections import Counter

import numpy as np

from gateway.errors import LinkDown, Refused
from gateway.testing import Rig
from plugins.vehicles.asv.driver import Asv
from plugins.vehicles.asv.machine import NO_RETURN, RANGE_STEP_FT, scan_rays
from tests.plugins.vehicles.asv.helper import HALT_S, SURVEY_S, assert_safely_at_rest

UPSETS = ("stop", "estop", "release", "silence", "fade", "worker", "daemon")
TERRAINS = ("flat", "rough", "ditch", "cliff", "rough", "slope")
STUCK_S = 6
"""Longer than a fade, a new greeting and the remembered scans take together."""
SEEN_WITHIN_FT = 1.25
"""The middle of a filled gap of 1.5 ft square, and a little for the cell's own size."""


class Turn:
    def __init__(self, terrain="flat", seed=0, **settings):
        self.terrain, self.upsets = terrain, Counter()
        self.rig = Rig(Asv, sim={"terrain": terrain, "seed": seed}, **settings)
        self.walker = self.rig.simulator.walker
        self.degrees, self.track_m, self.held, self.request = 0.0, [], "", {}
        self._returns, self._landings = [], []
        self._witness()
        self.rig.run(SURVEY_S)
        self.rig.acquire()

    def _witness(self):
        """Note where each ray met the ground, and how many scans there were at each landing."""
        scanner, walker = self.rig.simulator.scanner, self.walker
        cast, land = scanner._cast, walker._land

        def casting(first, last):
            ranges = cast(first, last)
            steps = np.frombuffer(ranges, np.uint8).reshape(32, 32)
            origins, rays = scan_rays(first, last)
            points = origins + rays * (steps * RANGE_STEP_FT)[..., None]
            self._returns.append(points[steps != NO_RETURN][:, :2] @ (1, 1j))
            return ranges

        def landing(leg):
            land(leg)
            self._landings.append((complex(*walker.feet[leg, :2]), len(self._returns)))

        scanner._cast, walker._land = casting, landing

    @property
    def is_round(self):
        return abs(self.degrees) >= 360

    def lead_in(self, seconds, forward, pause=0):
        self.rig.hold(seconds, "velocity", forward=forward)
        self.rig.run(pause)
        return self

    def go(self, degrees=360, **request):
        """Until it has turned this far in all, or is stuck."""
        self.request, moved_at = request, self.rig.now
        while abs(self.degrees) < degrees and self.rig.now - moved_at < STUCK_S:
            with contextlib.suppress(Refused, LinkDown):
                self.rig.command("velocity", **request)
            if abs(self._run(0.2)) > 0.05:
                moved_at = self.rig.now
        self.held = self.rig.latest("guidance")["reason"]
        return self

    def upset(self, kind, seconds):
        """Anything but a fade must bring it to rest, and it must stay so until it is asked."""
        rig, before = self.rig, self.walker.body.pose[3]
        self.upsets[kind] += 1
        if kind == "fade":
            rig.fade(seconds)
            return
        if kind in ("worker", "daemon"):
            (rig.kill_worker if kind == "worker" else rig.restart)(seconds)
        elif kind == "release":
            rig.release()
        elif kind != "silence":
            rig.request(kind)
        rig.run(HALT_S + 0.5)
        self.degrees -= math.degrees(math.remainder(self.walker.body.pose[3] - before, math.tau))
        assert not rig.simulator.moving, f"it walked on after: {kind}"
        if kind == "estop":
            rig.request("reset")
        rig.acquire(take=True)

    def _run(self, seconds):
        before = self.walker.body.pose[3]
        self.rig.run(seconds)
        turned = -math.degrees(math.remainder(self.walker.body.pose[3] - before, math.tau))
        self.degrees += turned
        self.track_m.append(self.walker.body.pose[:2] * 0.3048)
        return turned

    def furthest_from_a_return_ft(self):
        def distance(foot, scans):
            nearest = math.inf
            for returns in reversed(self._returns[:scans]):
                nearest = min(nearest, np.abs(returns - foot).min(initial=math.inf))
                if nearest < 0.25:
                    break
            return nearest

        return max(distance(*landing) for landing in self._landings)

    def assert_safe(self):
        self.rig.run(HALT_S + 2)
        assert_safely_at_rest(self.rig)
        assert self.furthest_from_a_return_ft() <= SEEN_WITHIN_FT, "a step on unseen ground"


def random_turn(seed, upsets=None):
    """A random lead-in, then a turn on the spot or an arc, interrupted at random moments."""
    chance = random.Random(seed)
    turn = Turn(TERRAINS[seed % len(TERRAINS)], seed)
    turn.lead_in(chance.uniform(3, 8), chance.uniform(1, 2.44), chance.choice((0, HALT_S)))
    request = {
        "forward": chance.choice((0, chance.uniform(0.3, 1.2), chance.uniform(1, 2.44))),
        "yaw_rate": chance.choice((-1, 1)) * chance.uniform(8, 30),
    }
    kinds = upsets or chance.sample(UPSETS, 3)
    for kind, degrees in zip(kinds, sorted(chance.uniform(5, 330) for _ in kinds), strict=True):
        turn.go(degrees, **request)
        turn.upset(kind, chance.uniform(0, 2.5))
    return turn.go(**request)
