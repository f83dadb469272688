"""Long actions in a port, broken off at random and carried on, judged by the true boom."""

import random

import numpy as np

from gateway.errors import Refused
from tests.plugins.vehicles.edith.helper import Truth, farthest_from, park, run, true_flange
from tests.plugins.vehicles.edith.port import PORT, WIDTH, come_back, loaded, room

UPSETS = ("stop", "estop", "cancel", "fade", "kill_worker", "restart")
STEPS = (
    "line mouth speed=1",
    "output 1 on",
    "line mouth via=inside speed=1 blend={blend}",
    "pause 0.3",
    "joints Z6=5 speed=1",
)
PATH = [(6.4924, 1.6854), (6.7, 1), (7.3, 1)]


def upset(rig, job, kind, chance):
    if kind in ("kill_worker", "restart"):
        come_back(rig, kind, chance.uniform(0, 2))
        return
    if kind == "fade":
        seconds = chance.uniform(0.05, 1.5)
        rig.fade(seconds, chance.choice(["up", "down", "both"]))
        rig.run(seconds + 0.5)
        if not rig.status(job)["final"]:
            rig.request("stop")
    elif kind == "cancel":
        rig.request("cancel", command=job["command"], lease=rig.lease)
    else:
        rig.request(kind)
    rig.run(0.3)
    park(rig)
    if kind == "estop":
        rig.request("reset")
    run(rig, "clear_fault")


def break_off(rig, chance, kind, name, /, **args):
    job = rig.command(name, **args)
    rig.run(chance.uniform(0.01, 3))
    if not rig.status(job)["final"]:
        upset(rig, job, kind, chance)
    before = rig.simulator.true_joints
    rig.run(0.3)
    assert rig.simulator.true_joints == before, f"it moved by itself after {kind}"


def carry_through(rig, chance, kinds, is_over, name, /, **args):
    """Send the action again after each upset."""
    for kind in kinds:
        if not is_over():
            break_off(rig, chance, kind, name, **args)
    if not is_over():
        run(rig, name, **args)


def steps_advised(rig):
    """The count with which a refusal of `repeat` says to step back; None at the start."""
    try:
        rig.request("command", name="repeat", args={}, lease=rig.lease, dry_run=True)
    except Refused as refusal:
        return int(str(refusal).partition("send step count=")[2])
    return None


def journey(seed):
    """A program; then `move_to` and `backtrack`, or for an even seed, `step` backwards.

    Returns the least room to a wall, and the greatest distance from the path.
    """
    chance = random.Random(seed)
    blend = chance.choice([0, 0.05])
    rig = loaded(*(step.format(blend=blend) for step in STEPS), options=PORT, seed=seed)

    def kinds(count):
        return chance.sample(UPSETS, count)

    with Truth(rig) as program:
        carry_through(rig, chance, kinds(6), lambda: rig.driver.cursor == len(STEPS), "resume")
    norths = program.flanges[:, 0]
    assert norths.max() > 7.299 - blend / 2, "it left out the way in"
    outwards = norths[norths.argmax() :]
    assert (outwards - np.minimum.accumulate(outwards)).max() < 0.02, "it went back in"
    assert rig.simulator.outputs == 1 and abs(rig.simulator.true_joints[5] - 5) < 0.01

    with Truth(rig) as by_hand:
        if seed % 2:
            goal = {"north": 7.1, "east": 1, "heading": 0, "speed": 1}
            carry_through(rig, chance, kinds(1), lambda: False, "move_to", **goal)
            assert abs(true_flange(rig)[0] - 7.1) < 0.001
            carry_through(rig, chance, kinds(6), lambda: not rig.driver.trail, "backtrack", speed=1)
        else:
            for kind in kinds(6):
                if count := steps_advised(rig):
                    break_off(rig, chance, kind, "step", count=count)
            if count := steps_advised(rig):
                run(rig, "step", count=count)
            run(rig, "align")
    assert np.allclose(rig.simulator.true_joints, program.joints[0], atol=0.01), "it is not home"

    joints, flanges = (
        np.vstack((getattr(program, rows), getattr(by_hand, rows)))[::10]
        for rows in ("joints", "flanges")
    )
    least, astray = room(rig, joints), farthest_from(flanges, PATH)
    assert least > WIDTH / 2 and astray < 0.03
    return least, astray
