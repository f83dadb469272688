"""`make explore`: the explorer, deeper than in the tests, and a million random steps."""

import argparse
import itertools
import sys
import time
from concurrent.futures import ProcessPoolExecutor

from tests.assurance.explorer import KITS, STARTS, WALK_STEPS, explore, walk
from tests.assurance.world import STEPS


def explore_branch(start, depth, first):
    return list(itertools.islice(explore(start, depth, first), 3))


def report(what, findings, began):
    print(f"{what}: {len(findings)} findings in {time.monotonic() - began:.0f} s", flush=True)
    for finding in findings[:5]:
        print(f"  {finding}")
    return len(findings)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--depth", type=int, default=5)
    parser.add_argument("--steps", type=int, default=1_000_000)
    wanted, found = parser.parse_args(), 0
    with ProcessPoolExecutor() as pool:
        for start in STARTS:
            began = time.monotonic()
            jobs = [pool.submit(explore_branch, start, wanted.depth, (first,)) for first in STEPS]
            orders = sum(len(STEPS) ** length for length in range(1, wanted.depth + 1))
            what = f"{orders} orders of up to {wanted.depth} steps, from {start}"
            found += report(what, [each for job in jobs for each in job.result()], began)
        for vehicle, (_, percent) in KITS.items():
            began, seeds = time.monotonic(), range(wanted.steps * percent // 100 // WALK_STEPS)
            findings = pool.map(walk, itertools.repeat(vehicle), seeds, chunksize=10)
            what = f"{len(seeds) * WALK_STEPS} random steps of {vehicle}"
            found += report(what, list(filter(None, findings)), began)
    sys.exit(found > 0)


if __name__ == "__main__":
    main()
