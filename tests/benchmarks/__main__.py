"""Run every benchmark, or those named: `python -m tests.benchmarks latency faults`."""

import os
import platform
import subprocess
import sys
from pathlib import Path

known = sorted(
    path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")
)
if unknown := set(sys.argv[1:]) - set(known):
    sys.exit(f"there is no benchmark {', '.join(unknown)}; choose from: {', '.join(known)}")
print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
failed = []
for name in sys.argv[1:] or known:
    print(f"\n== {name}", flush=True)
    if subprocess.run([sys.executable, "-m", f"{__package__}.bench_{name}"]).returncode:
        failed.append(name)
sys.exit(f"failed: {', '.join(failed)}" if failed else 0)
