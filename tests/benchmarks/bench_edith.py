"""EDITH's figures. The boom's are on the virtual clock; loading and CPU go through the daemon."""

import random
import tempfile
import time

import psutil

from plugins.vehicles.edith.machine import YAWS
from tests.plugins.vehicles.edith import figures, upsets
from tests.plugins.vehicles.edith.helper import STRAIGHT, Truth, farthest_from, ready_rig, run
from tests.support import Daemon

LOADS = ({}, {"work_unit": "DHD", "payload_kg": 1000, "seed": 1})


def boom_figures(load):
    print(f"simulator options: {load}")
    rig, chance = ready_rig(at=STRAIGHT, **load), random.Random(1)
    steps = figures.steps_mm(rig, 10)
    print(f"  0.5 mm steps: {min(steps):.2f} to {max(steps):.2f} mm")
    print(f"  repeatability: {figures.repeatability_mm(rig, chance, 30):.2f} mm")
    moves = [
        (axis.name, sign * axis.speed * 10 ** chance.uniform(-2.5, 0.3), chance.uniform(0.3, 1))
        for axis in rig.driver.machine.axes[:6]
        for sign in (1, -1) * 5
    ]
    worst = max(figures.overshoot(rig, *move) for move in moves)
    print(f"  overshoot: {worst:.2f} of a resolver step")
    for share, window_s in ((1, 0.1), (0.1, 0.1), (0.01, 0.1), (0.0009, 5)):
        error = max(
            figures.speed_error(rig, joint, share, 2 * max(window_s, 1), window_s)
            for joint in rig.driver.machine.names[:6]
        )
        print(f"  speed error at {share:.2%} of full speed, over {window_s} s: {error:.1%}")
    rig = ready_rig(**load)
    figures.load_twenty_lines(rig)
    for name, args in (
        ("repeat", {}),
        ("move_joints", {"Z1": 0}),
        ("move_to", {"north": 7.5}),
        ("jog_world", {"north": 0.1}),
    ):
        print(f"  dead time of {name}: {figures.dead_time_ms(rig, name, **args):.0f} ms")
    for op in ("stop", "estop"):
        rig = ready_rig(at=STRAIGHT, **load)
        rig.command("move_joints", Z1=30, speed=1)
        rig.run(2)
        with Truth(rig) as truth:
            rig.request(op)
        metres = truth.flanges[-1, 1] - truth.flanges[0, 1]
        print(f"  {op} from full speed: {metres:.3f} m, parked after {len(truth.joints) / 100} s")
    rig = ready_rig(**load)
    with Truth(rig) as truth:
        run(rig, "move_to", north=7.8, east=1, speed=1)
    off = farthest_from(truth.flanges, [truth.flanges[0, :2], (7.8, 1)])
    print(f"  off a straight line at full speed: {1000 * off:.2f} mm")


def longest_hold_ms(rig, name, **args):
    """Processor time in which the worker could not look for a stop. `compute` is left out."""
    rig.compute_delay, began = 60, time.process_time()
    rig.command(name, **args)
    spent = time.process_time() - began
    rig.request("stop")
    return 1000 * spent


def planning_figures():
    rig = ready_rig({"walls": [[[-20, n] for n in range(33)]]})
    there_and_back = [[7.9, 1.6], [5.9, 1.7]] * 4
    for name, args in (
        ("move_to", {"north": 6.7}),
        ("move_to", {"north": 6.5, "via": there_and_back, "blend": 0.1}),
        ("move_joints", {"Z1": -120}),
    ):
        least = min(longest_hold_ms(rig, name, **args) for _ in range(3))
        print(f"in the loop, with 32 pieces of wall, for {name} {list(args)}: {least:.0f} ms")


def upset_figures(seeds=range(25)):
    rooms, strays = zip(*map(upsets.journey, seeds), strict=True)
    print(f"upsets: at least {min(rooms):.3f} m from a wall, {1000 * max(strays):.0f} mm off path")


def daemon_figures(folder):
    daemon = Daemon(folder, '[vehicles.edith]\ntype = "edith"\nlink = "sim://"\n').start()
    try:
        daemon.wait_for_link("edith")
        worker = psutil.Process(daemon.entry("edith").pid)
        print(f"CPU at rest: {worker.cpu_percent(10):.1f}%")
        with daemon.client().hold("edith", ttl=60) as boom:
            boom.run("upload", name="twenty", kind="points", text=figures.POINTS)
            boom.run("upload", name="twenty", text=figures.TWENTY_LINES)
            for when in ("first", "again"):
                began = time.perf_counter()
                boom.run("load", name="twenty")
                print(f"loading 20 lines, {when}: {time.perf_counter() - began:.2f} s")
            for name, args in (("move_to", {"north": 7.5, "dry_run": True}), ("repeat", {})):
                began = time.perf_counter()
                boom.command(name, **args)
                print(f"reply to {name}: {1000 * (time.perf_counter() - began):.1f} ms")
            print(f"CPU in motion: {worker.cpu_percent(5):.1f}%")
    finally:
        daemon.stop()


def main():
    for load in LOADS:
        boom_figures(load)
    drift = max(figures.reconfiguration(joint, seed)[0] for joint in YAWS for seed in range(10))
    print(f"flange drift in reconfiguration: {drift:.2f} mm")
    planning_figures()
    upset_figures()
    with tempfile.TemporaryDirectory() as folder:
        daemon_figures(folder)


if __name__ == "__main__":
    main()
