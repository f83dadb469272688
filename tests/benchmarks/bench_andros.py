"""The Andros's frame period beside all the demo's vehicles, and the stop after a client's death."""

import itertools
import random
import subprocess
import sys
import tempfile
import time

from tests.benchmarks.measuring import running, spread
from tests.end_to_end.andros_wire import andros_on, read_packets, wait_until_safe
from tests.support import ROOT, Wire, demo_vehicles, wait_until

SECONDS, KILLS = 60, 20


def frame_errors(daemon, wire):
    client = daemon.client()
    with client.hold("real") as andros, client.hold("asv") as asv, client.hold("rover") as rover:
        rover.run("set_mode", mode="guided")
        rover.run("arm", confirm=True)
        wire.chunks.clear()
        for _ in range(SECONDS * 10):
            andros.drive(0.5)
            asv.velocity(0.5, yaw_rate=5)
            rover.velocity(1, yaw_rate=20)
            time.sleep(0.1)
        return [abs(b.t - a.t - 0.04) for a, b in itertools.pairwise(read_packets(wire.chunks))]


def stop_after_kill(daemon, wire):
    wait_until(lambda: daemon.entry("real").holder is None)
    wire.chunks.clear()
    command = [sys.executable, ROOT / "docs/examples/bare_client.py", daemon.url, "real", "60"]
    with subprocess.Popen(command) as client:
        wait_until(lambda: any(not packet.safe for packet in read_packets(wire.chunks)))
        time.sleep(random.uniform(0.1, 0.3))
        client.kill()
        killed_at = time.monotonic()
    return wait_until_safe(wire).t - killed_at


def main():
    with tempfile.TemporaryDirectory() as folder:
        wire = Wire(f"{folder}/tty")
        with running(demo_vehicles() + andros_on(wire, "real")) as daemon:
            daemon.wait_for_link("real")
            errors = frame_errors(daemon, wire)
            print(f"{len(errors)} periods, distance from 40 ms: {spread(errors)}")
            seconds = [stop_after_kill(daemon, wire) for _ in range(KILLS)]
            print(f"from kill -9 of the client to a safe packet: {spread(seconds)}")


if __name__ == "__main__":
    main()
