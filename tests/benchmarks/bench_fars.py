"""The FARS link's pace in simulated time, and its conservation test over many seeds.

python -m tests.benchmarks.bench_fars [--seeds 200] [--first-seed 0]
"""

import argparse
from collections import Counter

from tests.plugins.vehicles.fars.pair import ROUND, Pair, do
from tests.plugins.vehicles.fars.test_conservation import live_through

ORDERS_A_SEED = 40


def seconds_for_39_rounds():
    pair = Pair().dock()
    began = pair.clock.now
    do(pair.receiver, "transfer", pieces=ROUND * 20 + ["he_140", "charge"] * 19)
    return pair.clock.now - began


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()

    print(f"39 two-piece rounds: {seconds_for_39_rounds():.1f} simulated s; the goal is 600")
    seen, failures = Counter(), 0
    for seed in range(options.first_seed, options.first_seed + options.seeds):
        try:
            seen += live_through(seed, ORDERS_A_SEED)
        except AssertionError as error:
            failures += 1
            print(f"seed {seed} failed: {error}")
    print(f"{options.seeds} seeds of {ORDERS_A_SEED} orders: {failures} failed")
    for what, count in sorted(seen.items()):
        print(f"{count:6} {what}")
    raise SystemExit(bool(failures))


if __name__ == "__main__":
    main()
