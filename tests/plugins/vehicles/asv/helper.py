"""Rigs, and the seeded random runs that the tests and the benchmark share."""

import contextlib
import math
import random
from itertools import pairwise
from typing import NamedTuple

from gateway.errors import LinkDown, Refused
from gateway.testing import Rig
from plugins.vehicles.asv.driver import Asv

TOP_SPEED_M_S = 2.4384
SURVEY_S = 1.2
"""By then the vehicle has sent the scans that it remembers."""
HALT_S = 3.5
"""Setpoint expiry, a plan on offer, one cycle, 2 s of braking and a last step."""
TERRAINS = ("mixed", "mixed", "mixed", "rough", "rough", "slope", "ditch", "cliff")
CUTS = ("silence", "stop", "estop", "cable", "crash")


def ready_rig(kind=Rig, survey_s=SURVEY_S, **sim):
    rig = kind(Asv, sim=sim)
    rig.run(survey_s)
    rig.acquire()
    return rig


def walk(rig, seconds, **request):
    """How far north and east it truly went, and how far it turned."""
    before = rig.latest("simulated_truth")
    rig.hold(seconds, "velocity", **request)
    after = rig.latest("simulated_truth")
    return [after[name] - before[name] for name in ("north", "east", "heading")]


def crash(rig, stop_bytes):
    """The worker dies, the supervisor writes these three times, and nothing more is sent."""
    rig.fall_silent()
    rig.unplug()
    for _ in range(3):
        rig.far_end.write(stop_bytes)
        rig.run(0.02)


def assert_safely_at_rest(rig):
    truth, walker = rig.latest("simulated_truth"), rig.simulator.walker
    assert truth["fault"] is None
    assert not truth["moving"] and truth["speed"] == 0
    assert all(walker.supporting)
    assert walker.least_margin_ft >= 0.5


class Run(NamedTuple):
    rig: Rig
    terrain: str
    cut: str
    walked_m: float
    speed_at_cut_m_s: float
    after_cut_m: float


def random_run(seed, kind=Rig):
    """Random requests over random ground, until the operator is cut off in some way."""
    chance = random.Random(seed)
    terrain, cut = chance.choice(TERRAINS), CUTS[seed % len(CUTS)]
    noise = chance.choice((0, 0, 0.03))
    rig = ready_rig(kind, terrain=terrain, seed=seed, loss=noise, corrupt=noise)
    cut_at, change_at = rig.now + chance.uniform(2, 20), 0
    while rig.now < cut_at:
        if rig.now >= change_at:
            change_at = rig.now + chance.uniform(0.5, 5)
            request = {
                "forward": chance.choice((3, chance.uniform(0, 3), chance.uniform(-3, 3))),
                "right": chance.choice((0, 0, chance.uniform(-2.5, 2.5))),
                "yaw_rate": chance.choice((0, chance.uniform(-40, 40))),
            }
        rig.compute_delay = 0.4 if chance.random() < 0.03 else chance.uniform(0, 0.1)
        stale_stop = rig.driver.stop_bytes()
        with contextlib.suppress(Refused, LinkDown):  # A noisy wire can cost too many scans.
            rig.command("velocity", **request)
        rig.run(min(0.2, cut_at - rig.now + 1e-9))
    speed, walked_m = rig.latest("simulated_truth")["speed"], track_length_m(rig)
    rig.fall_silent()
    if cut == "crash":
        crash(rig, stale_stop)
    elif cut == "cable":
        rig.unplug()
    elif cut != "silence":
        rig.request(cut)
    rig.run(HALT_S + 0.5)
    return Run(rig, terrain, cut, walked_m, speed, track_length_m(rig) - walked_m)


def track_length_m(rig):
    track = [(t["north"], t["east"]) for t in rig.published("telemetry/simulated_truth")]
    return sum(math.dist(*leg) for leg in pairwise(track))
