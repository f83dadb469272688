"""The report's figures, measured on the simulator's true joints. Tests and benchmark share them."""

import math
import random

import numpy as np

from plugins.vehicles.edith.kinematics import Kinematics
from plugins.vehicles.edith.machine import EdithOptions
from tests.plugins.vehicles.edith.helper import (
    TICK_S,
    Truth,
    park,
    peak_shares,
    ready_rig,
    run,
    true_flange,
)

REACH_M = 8.85
"""With the boom straight, Z1 has its longest lever."""
TWENTY_LINES = "edith program 1\nstart home\n" + "line far\nline near\n" * 10
POINTS = """edith points 1
home Z1=50 Z2=-100 Z3=100 Z4=-50
far north=7.5 east=1.2
near north=6.5 east=1.7
"""


def overshoot(rig, joint, by, speed):
    """How far a joint passes its target, in steps of its resolver."""
    index = rig.driver.machine.index(joint)
    target = rig.driver.origin[index] + by
    with Truth(rig) as truth:
        run(rig, "move_joints", speed=speed, **{joint: target})
    beyond = max(0.0, ((truth.joints[:, index] - target) * math.copysign(1, by)).max())
    return beyond / rig.driver.machine.axes[index].resolution


def repeatability_mm(rig, chance, visits):
    """The greatest distance between any two arrivals at one pose, from random sides."""
    home = dict(zip(rig.driver.machine.names, rig.driver.origin, strict=True))
    arrivals = []
    for _ in range(visits):
        away = {joint: home[joint] + chance.uniform(-1, 1) for joint in list(home)[:6]}
        run(rig, "move_joints", speed=1, **away)
        run(rig, "move_joints", speed=chance.uniform(0.3, 1), **home)
        arrivals.append(true_flange(rig))
    return 1000 * max(math.dist(a, b) for a in arrivals for b in arrivals)


def steps_mm(rig, count):
    """What each of a row of 0.5 mm steps of Z1, out and back, truly moves the stretched boom."""
    lengths = []
    for at in (*range(1, count + 1), *range(count - 1, -1, -1)):
        before = true_flange(rig)
        run(rig, "move_joints", Z1=math.degrees(at * 0.0005 / REACH_M))
        lengths.append(1000 * math.dist(before, true_flange(rig)))
    return lengths


def dead_time_ms(rig, name, **args):
    """From the command until the flange has truly moved by 0.1 mm."""
    before, began = true_flange(rig), rig.now
    rig.command(name, **args)
    rig.run_until(lambda: math.dist(before, true_flange(rig)) > 1e-4, 1)
    elapsed = rig.now - began
    rig.request("stop")
    park(rig)
    return 1000 * elapsed


def speed_error(rig, joint, share, seconds=2.0, window_s=0.1):
    """The worst relative error of a jog's true speed over any window, once it is up to speed."""
    index = rig.driver.machine.index(joint)
    axis = rig.driver.machine.axes[index]
    rate = math.copysign(share * axis.speed, (axis.low + axis.high) / 2 - rig.driver.origin[index])
    with Truth(rig) as truth:
        rig.hold(1 + seconds, "jog", **{joint: rate})
        rig.request("stop")
    steady = truth.joints[round(1 / TICK_S) : round((1 + seconds) / TICK_S), index]
    ticks = round(window_s / TICK_S)
    return np.abs((steady[ticks:] - steady[:-ticks]) / window_s / rate - 1).max()


def load_twenty_lines(rig):
    run(rig, "upload", name="twenty", kind="points", text=POINTS)
    text = TWENTY_LINES.replace("start", f"unit {rig.driver.machine.unit}\nstart")
    run(rig, "upload", name="twenty", text=text)
    run(rig, "load", name="twenty")


def random_joints(chance, yaw=120):
    yaws = [chance.uniform(-yaw, yaw) for _ in range(4)]
    return (*yaws, chance.uniform(-5, 5), chance.uniform(-180, 180))


def reconfiguration(joint, seed):
    """The flange's drift in mm and the joint's travel: from a random pose, flat out and back."""
    chance, index = random.Random(f"{joint} {seed}"), int(joint[1]) - 1
    model = Kinematics(EdithOptions())
    while not 30 < abs(model.bend(joints := random_joints(chance, 100), index)) < 150:
        pass
    rig = ready_rig(at={f"Z{i}": q for i, q in enumerate(joints, 1)}, seed=seed)
    with Truth(rig) as truth:
        for rate in (20, -20):
            rig.hold(2, "reconfigure", joint=joint, rate=rate)
        rig.request("stop")
    speed, acceleration = peak_shares(rig)
    assert rig.driver.fault is None and speed < 1.02 and acceleration < 2.5
    drift = np.linalg.norm(truth.flanges - truth.flanges[0], axis=1).max()
    return 1000 * drift, np.ptp(truth.joints[:, index])
