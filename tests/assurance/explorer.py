"""Every order of the steps to a given depth, and seeded random walks over every vehicle."""

import itertools
import random

from tests.assurance.trolley import TrolleyKit
from tests.assurance.world import RARER_STEPS, STEPS, Broken, World, require
from tests.plugins.vehicles.andros import test_contract as andros
from tests.plugins.vehicles.asv import test_contract as asv
from tests.plugins.vehicles.auss import test_contract as auss
from tests.plugins.vehicles.edith import test_contract as edith
from tests.plugins.vehicles.fars import test_contract as fars
from tests.plugins.vehicles.mavlink import test_contract as mavlink
from tests.plugins.vehicles.odrive import test_contract as odrive
from tests.plugins.vehicles.roboclaw import test_contract as roboclaw
from tests.plugins.vehicles.ros2 import test_contract as ros2

STARTS = {"untouched": (), "moving": ("acquire", "move", "move", "move")}
WALK_STEPS = 50
# Each vehicle's kit, and its share of the random steps. The costly simulators have the least.
KITS = {
    "trolley": (TrolleyKit, 21),
    "andros": (andros.TestAndros, 14),
    "mavlink drive": (mavlink.TestDriveOffCentre, 10),
    "mavlink velocity": (mavlink.TestVelocity, 10),
    "mavlink goto": (mavlink.TestGoto, 10),
    "fars": (fars.TestFars, 10),
    "fars_station": (fars.TestStationEquipment, 5),
    "auss": (auss.TestAuss, 5),
    "edith move": (edith.TestMove, 2),
    "edith jog": (edith.TestJog, 2),
    "asv": (asv.TestAsv, 2),
    "roboclaw": (roboclaw.TestTwoControllersByDuty, 3),
    "odrive": (odrive.TestWithNoWatchdog, 3),
    "ros2": (ros2.TestRobotThatKeepsItsLastTwist, 3),
}
LINKS = ({}, {"delay": 0.05, "jitter": 0.05}, {"loss": 0.1}, {"duplicate": 0.1})


class TrolleyWorld(World):
    """The trolley's bytes are plain, so its wire is checked too."""

    _checked = 0

    def check(self):
        super().check()
        for sent in self.rig.sent[self._checked :]:
            late = sent.t > self.may_move_until + 1e-6 and sent.data.replace(b"GO 0\n", b"")
            require(not late, "rule 4: an order went out after its stop")
        self._checked = len(self.rig.sent)


def try_steps(kit, steps):
    """What broke, if anything did."""
    world = (TrolleyWorld if isinstance(kit, TrolleyKit) else World)(kit)
    for number, name in enumerate([*steps, "finish"], 1):
        try:
            world.step(name)
        except Broken as broken:
            return f"{broken}, after {' '.join(steps[:number])}"
    return None


def explore(start, depth, first=()):
    """Yields what breaks in each order of `depth` steps that begins with `first`.

    Shorter orders are tried too, since each order ends by mending the link and waiting.
    """
    for length in range(depth - len(first) + 1):
        for rest in itertools.product(STEPS, repeat=length):
            if finding := try_steps(TrolleyKit(), (*STARTS[start], *first, *rest)):
                yield finding


def walk(vehicle, seed):
    chance, kit = random.Random(seed), KITS[vehicle][0]()
    link = chance.choice(LINKS)
    kit.sim = {**kit.sim, **link, "seed": seed}
    if link:
        kit.patience = 2 * kit.patience + 5
    # Weighted so that the vehicle is often free to move, and moving.
    weights = {"move": 12, "acquire": 5, "reset": 5, "expire": 3, "lose_link": 0.5}
    names, steps = STEPS + RARER_STEPS, []
    while len(steps) < WALK_STEPS:
        steps += chance.choices(names, [weights.get(name, 1) for name in names])
        if steps[-1] == "lose_link":
            steps += [chance.choice(STEPS[:8]), "lose_link"]
    finding = try_steps(kit, steps[:WALK_STEPS])
    return finding and f"{vehicle}, seed {seed}, link {link}: {finding}"
