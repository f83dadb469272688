"""From each fault to stop bytes on the wire, and what a neighbour's frames show of it."""

import contextlib
import itertools
import os
import random
import signal
import tempfile
import time

from gateway.client import GatewayError
from tests.benchmarks.measuring import running
from tests.end_to_end.andros_wire import andros_on, read_packets
from tests.end_to_end.cart_wire import SAMPLES, cart_on, start_driving, wait_for_stop
from tests.support import Wire

TRIALS = 10
FAULTS = {
    "worker killed": lambda core, worker, hold: os.kill(worker, signal.SIGKILL),
    "worker frozen": lambda core, worker, hold: os.kill(worker, signal.SIGSTOP),
    "driver raises": lambda core, worker, hold: hold.command("misbehave"),
    "driver floods": lambda core, worker, hold: hold.command("misbehave", text="flood"),
    "interlock raises": lambda core, worker, hold: hold.drive(0.5, 0.1),
    "interlock hangs": lambda core, worker, hold: hold.drive(0.5, 0.2),
    "interlock hangs in C": lambda core, worker, hold: hold.drive(0.5, 0.3),
    "core killed": lambda core, worker, hold: core.kill(),
    "core frozen": lambda core, worker, hold: core.send_signal(signal.SIGSTOP),
    "SIGTERM": lambda core, worker, hold: core.terminate(),
}


def trial(fault, wire, neighbour, watchdog=0.5):
    config = cart_on(wire, extra="[vehicles.cart.interlocks.moody]") + andros_on(neighbour)
    wire.chunks.clear()
    with running(config, watchdog, gateway=SAMPLES) as daemon:
        hold, worker = start_driving(daemon, wire), daemon.entry("cart").pid
        neighbour.chunks.clear()
        time.sleep(random.uniform(0.2, 0.3))
        began = time.monotonic()
        with contextlib.suppress(GatewayError):
            fault(daemon.process, worker, hold)
        seconds = wait_for_stop(wire) - began
        time.sleep(0.6)  # Through the restart.
        return seconds, max(
            b.t - a.t for a, b in itertools.pairwise(read_packets(neighbour.chunks))
        )


def main():
    with tempfile.TemporaryDirectory() as folder:
        wires = Wire(f"{folder}/cart"), Wire(f"{folder}/andros")
        for name, fault in FAULTS.items():
            seconds, gaps = zip(*(trial(fault, *wires) for _ in range(TRIALS)), strict=True)
            print(
                f"{name}: stopped after {min(seconds) * 1e3:.0f} to {max(seconds) * 1e3:.0f} ms; "
                f"the neighbour's longest period was {max(gaps) * 1e3:.0f} ms"
            )


if __name__ == "__main__":
    main()
