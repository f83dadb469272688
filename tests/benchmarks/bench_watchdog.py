"""With the shortest `watchdog` and both cores busy: from a freeze to stop bytes, and whether a
vehicle that is driven for ten minutes is ever stopped for nothing."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time

from gateway.client import GatewayError
from tests.benchmarks.bench_faults import FAULTS, trial
from tests.benchmarks.measuring import cpu_percent, family, running
from tests.support import Wire, wait_until

WATCHDOG_S, TRIALS, MINUTES = 0.1, 10, 10
FLEET = """
[loggers.mcap]
[vehicles.andros]
type = "andros"
link = "sim://"
[vehicles.rover]
type = "mavlink"
link = "sim://"
options.origin = [50, 8]
interlocks.geofence = { deceleration = 0.5, polygon = [[-99, -99], [-99, 99], [99, 99], [99, -99]] }
"""


@contextlib.contextmanager
def busy_cores():
    loop = [sys.executable, "-c", "while True: pass"]
    hogs = [subprocess.Popen(loop) for _ in range(os.cpu_count())]
    try:
        yield
    finally:
        for hog in hogs:
            hog.kill()
            hog.wait()


def drive(daemon, seconds):
    """Returns why it was ever stopped or refused."""
    client, end, faults, heard = daemon.client(), time.monotonic() + seconds, [], []
    with client.subscribe("rover/safety/", "andros/safety/", "gateway/restart/") as events:
        while time.monotonic() < end:
            try:
                with client.hold("rover") as rover, client.hold("andros") as andros:
                    rover.run("set_mode", mode="guided")
                    rover.run("arm", confirm=True)
                    while time.monotonic() < end:
                        rover.velocity(1.0, yaw_rate=15)
                        andros.drive(0.2, 0.2)
                        time.sleep(0.05)
                    heard = list(iter(lambda: events.get(0), None))
            except GatewayError as error:
                faults.append(str(error))
                time.sleep(1)
    routine = ("acquired", "warning")
    return faults + [each.data["reason"] for each in heard if each.data.get("event") not in routine]


def main():
    with tempfile.TemporaryDirectory() as folder, busy_cores():
        wires = Wire(f"{folder}/cart"), Wire(f"{folder}/andros")
        for name in ("worker frozen", "core frozen"):
            seconds = [trial(FAULTS[name], *wires, WATCHDOG_S)[0] for _ in range(TRIALS)]
            print(f"{name}: {min(seconds) * 1e3:.0f} to {max(seconds) * 1e3:.0f} ms", flush=True)
        with running(FLEET, WATCHDOG_S) as daemon:
            wait_until(lambda: daemon.reported("rover", "status", "fix"))
            faults, processes = [], family(daemon.process.pid)
            shares = cpu_percent(processes, lambda: faults.extend(drive(daemon, MINUTES * 60)))
            print(f"in {MINUTES} minutes, {len(faults)} needless stops or refusals: {faults}")
            print(f"the daemon took {sum(shares):.1f}% of a core, {shares[0]:.1f}% in the core")


if __name__ == "__main__":
    main()
