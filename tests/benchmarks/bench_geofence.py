"""A thousand seeded runs of random driving at a concave fence."""

import multiprocessing
import sys

from tests.fence_runs import drive_at_random, drive_straight

RUNS = 1000

if __name__ == "__main__":
    with multiprocessing.Pool() as pool:
        runs = pool.map(drive_at_random, range(RUNS))
    left = [seed for seed, run in enumerate(runs) if run.clearance <= 0]
    print(
        f"{RUNS} runs, {sum(run.distance for run in runs) / 1000:.1f} km; seeds that left: {left}"
    )
    print(f"{sum(run.clearance < 1 for run in runs)} came within 1 m")
    print(f"the nearest came to {min(run.clearance for run in runs):.2f} m, with a margin of 0.5 m")
    straight = [drive_straight(heading, 7).clearance for heading in range(0, 360, 15)]
    print(f"straight at it, asking 7 m/s: {min(straight):.2f} to {max(straight):.2f} m short")
    sys.exit(bool(left))
