"""The ASV's seeded random runs, and the time that a planning cycle takes in them, on one core.

python -m tests.benchmarks.bench_asv [--runs 200] [--first-seed 0]
"""

import argparse
import os
import sys
import time
from collections import Counter

import numpy as np

from gateway.testing import Rig
from tests.plugins.vehicles.asv.helper import assert_safely_at_rest, random_run

CYCLE_TARGET_MS = 50
cycles_ms = []
"""Elapsed and processor time of each planning cycle."""


def timed(function, *args):
    began = time.perf_counter(), time.process_time()
    result = function(*args)
    cycles_ms.append(1000 * (np.array([time.perf_counter(), time.process_time()]) - began))
    return result


class TimedRig(Rig):
    def _compute(self, function, *args):
        return super()._compute(timed, function, *args)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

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
        figures.append((run.walked_m, run.speed_at_cut_m_s, walker.least_margin_ft))

    walked, speeds, margins = np.array(figures).T
    print(f"{options.runs} runs {dict(terrains)}: {failures} with a mishap or not at stable rest")
    print(f"walked {walked.sum():.0f} m: median {np.median(walked):.1f}, least {walked.min():.1f}")
    print(f"cut off on the move in {(speeds > 0.1).sum()} runs, at up to {speeds.max():.2f} m/s")
    print(f"least true stability margin {margins.min():.3f} ft")
    elapsed, processor = np.array(cycles_ms).T
    for name, times in (("elapsed", elapsed), ("processor", processor)):
        median, p99, most = np.percentile(times, [50, 99, 100])
        print(f"{len(times)} cycles, {name} ms: median {median:.1f}, p99 {p99:.1f}, max {most:.1f}")
    print(f"target: p99 under {CYCLE_TARGET_MS} ms")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
