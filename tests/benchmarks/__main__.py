"""Run every benchmark, or those named: `python -m tests.benchmarks latency faults`."""

import os
import platform
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

TOGETHER = {"asv", "auss", "edith", "fars", "geofence", "soak"}
"""These count outcomes, mostly on the virtual clock, so they share the machine at the end."""


def run(name, **options):
    began = time.monotonic()
    done = subprocess.run([sys.executable, "-m", f"{__package__}.bench_{name}"], **options)
    return done, f"({name} took {time.monotonic() - began:.0f} s)"


known = sorted(
    path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")
)
if unknown := set(sys.argv[1:]) - set(known):
    sys.exit(f"there is no benchmark {', '.join(unknown)}; choose from: {', '.join(known)}")
print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
chosen, failed = sys.argv[1:] or known, []
for name in (name for name in chosen if name not in TOGETHER):
    print(f"\n== {name}", flush=True)
    done, took = run(name)
    print(took, flush=True)
    failed += [name] if done.returncode else []
with ThreadPoolExecutor(len(TOGETHER)) as pool:
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    runs = {name: pool.submit(run, name, **output) for name in chosen if name in TOGETHER}
    for name, running in runs.items():
        done, took = running.result()
        print(f"\n== {name}\n{done.stdout}{took}", flush=True)
        failed += [name] if done.returncode else []
sys.exit(f"failed: {', '.join(failed)}" if failed else 0)
