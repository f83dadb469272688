"""The FARS link's pace in simulated time; random orders, and whole visits, over many seeds.

python -m tests.benchmarks.bench_fars [--only orders|visits] [--seeds 40] [--first-seed 0]
"""

import argparse
from collections import Counter

from tests.plugins.vehicles.fars.pair import ROUND, Pair, do
from tests.plugins.vehicles.fars.test_conservation import live_through
from tests.plugins.vehicles.fars.visits import visit_repeatedly

RUNS = {"orders": (live_through, 40), "visits": (visit_repeatedly, 6)}
"""What a seed runs, and how many times."""


def seconds_for_39_rounds():
    pair = Pair().dock()
    began = pair.clock.now
    do(pair.receiver, "transfer", pieces=ROUND * 20 + ["he_140", "charge"] * 19)
    return pair.clock.now - began


def failures_in(name, seeds):
    run, count = RUNS[name]
    seen, failures = Counter(), 0
    for seed in seeds:
        try:
            seen += run(seed, count)
        except AssertionError as error:
            failures += 1
            print(f"seed {seed} failed: {error}")
    print(f"{len(seeds)} seeds of {count} {name}: {failures} failed")
    for what, times in sorted(seen.items()):
        print(f"{times:6} {what}")
    return failures


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=RUNS)
    parser.add_argument("--seeds", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()

    print(f"39 two-piece rounds: {seconds_for_39_rounds():.1f} simulated s; the goal is 600")
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    failures = [failures_in(name, seeds) for name in RUNS if options.only in (None, name)]
    raise SystemExit(any(failures))


if __name__ == "__main__":
    main()
