"""How long a stop takes to reach AUSS during a search, and what the simulation costs.

With `upsets [SEEDS]`, each long action is instead upset in each way and carried on.
"""

import itertools
import random
import statistics
import sys
import time

from gateway.errors import RequestError
from tests.plugins.vehicles.auss.helper import FIGURE_2, dive, hull, run
from tests.plugins.vehicles.auss.upsets import ACTIONS, UPSETS, upset_and_carry_on

STOPS = 100


def stop_once(floor_ft, loss, seed):
    """Virtual seconds until the vehicle acts on a stop, and feet run from the request to rest."""
    rig = dive(floor_ft=floor_ft, loss=loss, seed=seed)
    rig.command("sonar_search", **FIGURE_2)
    rig.run_until(lambda: hull(rig).position[0] > 200, 900)
    rig.run(random.Random(seed).uniform(0, 15))
    computer, asked_at, north = rig.simulator.computer, rig.now, hull(rig).position[0]
    search = computer.running
    rig.request("stop")
    rig.run_until(lambda: computer.running is not search, 900)
    seconds = rig.now - asked_at
    rig.run_until(lambda: not rig.simulator.moving)
    return seconds, hull(rig).position[0] - north


def upsets(seeds=10):
    runs, failed = list(itertools.product(ACTIONS, UPSETS)), 0
    for seed in range(seeds):
        for action, upset in runs:
            try:
                upset_and_carry_on(action, upset, seed)
            except (AssertionError, RequestError) as error:
                failed += 1
                print(f"{action.__name__}, {upset}, seed {seed}: {error!r}", flush=True)
        print(f"{(seed + 1) * len(runs)} runs, of which {failed} ended wrongly", flush=True)
    return bool(failed)


def main():
    for floor_ft in 2600, 20_000:
        for loss in 0, 0.1:
            runs = [stop_once(floor_ft, loss, seed) for seed in range(STOPS)]
            seconds, feet = zip(*runs, strict=True)
            print(
                f"floor {floor_ft} ft, loss {loss}: heard after {statistics.median(seconds):.1f} s"
                f" (worst {max(seconds):.1f} s); at rest within {max(feet):.0f} ft"
            )
    rig, began = dive(), time.process_time()
    rig.run(3600)
    print(f"at rest: {(time.process_time() - began) / 36:.3f}% of a core")
    started_at, began = rig.now, time.process_time()
    run(rig, "sonar_search", **FIGURE_2)
    print(f"figure 2: {rig.now - started_at:.0f} s in {time.process_time() - began:.2f} s of CPU")


if __name__ == "__main__":
    sys.exit(upsets(*map(int, sys.argv[2:])) if sys.argv[1:2] == ["upsets"] else main())
