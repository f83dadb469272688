"""The ASV's speeds, random runs, turns and planning time; then its e-stop in a daemon.

python -m tests.benchmarks.bench_asv [PART ...] [--runs 200] [--turns 60] [--first-seed 0]
"""

import argparse
import os
import random
import sys
import tempfile
import time
from collections import Counter

import numpy as np

from gateway.testing import Rig
from plugins.vehicles.asv.driver import HALT
from tests.plugins.vehicles.asv.helper import (
    TOP_SPEED_M_S,
    assert_safely_at_rest,
    random_run,
    ready_rig,
    walk,
)
from tests.plugins.vehicles.asv.turning import random_turn
from tests.support import Daemon, next_event

CYCLE_TARGET_MS = 50
CROSSING_S = 12
ESTOPS = 100


def spread(values):
    return "median {:.1f}, p99 {:.1f}, max {:.1f}".format(*np.percentile(values, [50, 99, 100]))


def speeds(_options):
    """True speeds when asked for the top speed. Returns whether each is half of it or better."""
    shares = []
    tops = {"forward": TOP_SPEED_M_S, "right": TOP_SPEED_M_S, "yaw_rate": 30}
    for axis, (name, top) in enumerate(tops.items()):
        rig = ready_rig()
        walk(rig, 2, **{name: top})
        speed = walk(rig, 3, **{name: top})[axis] / 3
        shares.append(speed / top)
        print(f"flat, {name}: {speed:.2f} of {top:.2f}")
    for terrain, seeds in (("rough", 20), ("slope", 1), ("ditch", 1)):
        rigs = (ready_rig(terrain=terrain, seed=seed) for seed in range(seeds))
        means = [walk(rig, CROSSING_S, forward=TOP_SPEED_M_S)[0] / CROSSING_S for rig in rigs]
        shares.append(min(means) / TOP_SPEED_M_S)
        print(f"{terrain}, from rest, m/s: least {min(means):.2f}, median {np.median(means):.2f}")
    rig = ready_rig(terrain="cliff")
    walk(rig, CROSSING_S, forward=TOP_SPEED_M_S)
    spare = 15 - max(foot["north"] for foot in rig.latest("legs")["feet"])
    print(f"cliff: the nearest foot is {spare:.2f} m short; {rig.latest('guidance')['reason']}")
    return min(shares) >= 0.5 and spare > 0


class TimedRig(Rig):
    cycles_ms = []
    """Wall and processor time of each planning cycle, in all rigs."""

    def _compute(self, function, *args):
        return super()._compute(timed, function, *args)


def timed(function, *args):
    began = time.perf_counter(), time.process_time()
    result = function(*args)
    TimedRig.cycles_ms.append(1000 * np.subtract((time.perf_counter(), time.process_time()), began))
    return result


def runs(options):
    """On one core. Returns whether every run was safe and the cycle met its target in
    processor time, which other work on the machine disturbs least."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    failures, terrains, figures = 0, Counter(), []
    for seed in range(options.first_seed, options.first_seed + options.runs):
        run = random_run(seed, TimedRig)
        walker = run.rig.simulator.walker
        try:
            assert_safely_at_rest(run.rig)
        except AssertionError:
            failures += 1
            print(f"seed {seed} ({run.terrain}, {run.cut}): {walker.fault or 'not at stable rest'}")
        terrains[run.terrain] += 1
        figures.append(
            (run.walked_m, run.speed_at_cut_m_s, run.after_cut_m, walker.least_margin_ft)
        )
    os.sched_setaffinity(0, cores)

    walked, at_cut, after_cut, margins = np.array(figures).T
    print(f"{options.runs} runs {dict(terrains)}: {failures} with a mishap or not at stable rest")
    print(f"walked {walked.sum():.0f} m: median {np.median(walked):.1f}, least {walked.min():.1f}")
    print(f"cut off on the move in {(at_cut > 0.1).sum()} runs, at up to {at_cut.max():.2f} m/s")
    print(f"went on for at most {after_cut.max():.2f} m")
    print(f"least true stability margin {margins.min():.3f} ft")
    wall, processor = np.array(TimedRig.cycles_ms).T
    print(f"{len(wall)} planning cycles; the target is a p99 under {CYCLE_TARGET_MS} ms")
    print(f"  wall ms: {spread(wall)}\n  processor ms: {spread(processor)}")
    return not failures and np.percentile(processor, 99) < CYCLE_TARGET_MS


def turns(options):
    """Whole turns, interrupted and carried on. Returns whether every one was safe, and every
    one on open ground got round."""
    failures, tried, finished, upsets, furthest_ft = 0, Counter(), Counter(), Counter(), 0.0
    for seed in range(options.first_seed, options.first_seed + options.turns):
        turn = random_turn(seed)
        tried[turn.terrain] += 1
        finished[turn.terrain] += turn.is_round
        upsets += turn.upsets
        furthest_ft = max(furthest_ft, turn.furthest_from_a_return_ft())
        if not turn.is_round:
            print(f"seed {seed} ({turn.terrain}, {turn.request}): {turn.degrees:.0f}°, {turn.held}")
        try:
            turn.assert_safe()
        except AssertionError as error:
            failures += 1
            print(f"seed {seed} was not safe: {error}")
    print(f"{options.turns} turns: {failures} with a mishap, a blind step or no stable rest")
    print("right round:", ", ".join(f"{each} {finished[each]} of {tried[each]}" for each in tried))
    print(f"interruptions: {dict(upsets)}")
    print(f"no foot came down over {furthest_ft:.2f} ft from a return of the scanner")
    return not failures and all(finished[each] == tried[each] for each in ("flat", "slope"))


def estop_delays_ms(client, forward):
    """From a client's call to the halt's being written, at random moments of the cycle."""
    chance, delays = random.Random(0), []
    with client.hold("asv", ttl=10) as hold:
        for _ in range(ESTOPS):
            with client.subscribe("asv/wire/tx/") as events:
                hold.velocity(forward=forward)
                time.sleep(chance.uniform(0, 0.25) + (1 if forward else 0))
                asked_at = time.time()
                client.estop("asv")
                halt = next_event(events, lambda e, t=asked_at: e.t > t and e.data["bytes"] == HALT)
            delays.append(1000 * (halt.t - asked_at))
            client.reset("asv")
    return delays


def daemon(_options):
    config = '[vehicles.asv]\ntype = "asv"\nlink = "sim://"\nsetpoint_timeout = 2\n'
    with tempfile.TemporaryDirectory() as folder:
        gateway = Daemon(folder, config)
        try:
            gateway.start().wait_for_link("asv")
            client = gateway.client()
            time.sleep(3)  # For the remembered scans.
            print(f"e-stop ms, standing: {spread(estop_delays_ms(client, 0))}")
            print(f"e-stop ms, walking: {spread(estop_delays_ms(client, TOP_SPEED_M_S))}")
            print(f"  over {client.telemetry('asv', 'pose')['north']:.0f} m")
            return client.telemetry("asv", "simulated_truth")["fault"] is None
        finally:
            gateway.stop()


def main():
    parts = {part.__name__: part for part in (speeds, runs, turns, daemon)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default, all")
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--turns", type=int, default=30)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part called {min(unknown)}")
    passed = [parts[name](options) for name in options.parts or parts]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
