"""A thousand seeded runs of random driving at a concave fence, with noise and fades."""

import multiprocessing
import sys

from tests.rough_runs import simulated_run, summary

RUNS = 1000

if __name__ == "__main__":
    with multiprocessing.Pool() as pool:
        outcomes = pool.map(simulated_run, range(RUNS))
    for seed, outcome in enumerate(outcomes):
        if outcome.clearance <= 0 or outcome.needless_trips or outcome.alarms:
            print(seed, outcome)
    print(summary(outcomes))
    sys.exit(any(each.clearance <= 0 for each in outcomes))
