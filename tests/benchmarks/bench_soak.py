"""Ten minutes of random use of an Andros, with its link dropping and workers being killed."""

import contextlib
import functools
import random
import sys
import tempfile
import time

import psutil

from gateway.client import GatewayError
from tests.andros_monkey import Monkey
from tests.benchmarks.measuring import family, running
from tests.end_to_end.andros_wire import andros_on, read_packets
from tests.support import Wire, label_of

IN_FLIGHT_S = 0.05
"""A packet that was written before a stop may reach the listener after the stop's reply."""
OTHERS = """
[vehicles.steady]
type = "mavlink"
link = "sim://?loss=0.05"
interlocks.geofence = {polygon = [[-9, -9], [-9, 9], [9, 9], [9, -9]], deceleration = 0.5}
[loggers.mcap]
max_age = 30
[loggers.audit]
"""


def census(daemon, doomed):
    """Resident megabytes and descriptors of each process that is never killed."""
    lasting = [each for each in family(daemon.process.pid) if label_of(each) != doomed]
    return {
        (label_of(each) or "nursery") if at else "core": (
            round(each.memory_info().rss / 1e6, 1), each.num_fds(),
        )
        for at, each in enumerate(lasting)
    }  # fmt: skip


def soak(daemon, wire, minutes):
    chance, client = random.Random(1), daemon.client()
    totals = dict.fromkeys(("steps", "packets", "moving", "drops", "kills", "broken"), 0)

    def replug():
        totals["drops"] += 1
        wire.unplug()
        daemon.wait_for_link("rover", "down")
        wire.chunks.clear()
        wire.plug()
        daemon.wait_for_link("rover")

    def kill():
        totals["kills"] += 1
        pid = daemon.entry("rover").pid
        daemon.kill_worker("rover")
        while psutil.pid_exists(pid) or daemon.entry("rover").link != "up":
            time.sleep(0.02)
            with contextlib.suppress(GatewayError):
                steady.velocity(1, yaw_rate=30)
        monkey.lease_was_lost()

    monkey = Monkey(chance, functools.partial(client.request, vehicle="rover"), replug)
    steady = client.hold("steady", ttl=60).__enter__()
    steady.run("set_mode", mode="guided")
    steady.run("arm", confirm=True)
    for minute in range(1, minutes + 1):
        until = time.monotonic() + 60
        while time.monotonic() < until:
            kill() if chance.random() < 0.01 else monkey.step()
            stepped_at = time.monotonic()
            with contextlib.suppress(GatewayError):
                steady.velocity(chance.uniform(0, 3), yaw_rate=chance.uniform(-40, 40))
            time.sleep(0.1)
            chunks, wire.chunks = wire.chunks, []
            for packet in read_packets(chunks):
                unbidden = (
                    not (packet.safe or monkey.moved_by) and packet.t > stepped_at + IN_FLIGHT_S
                )
                totals["packets"] += 1
                totals["moving"] += not packet.safe
                totals["broken"] += packet.fires or unbidden
            totals["steps"] += 1
        print(f"minute {minute}: {census(daemon, 'rover')}", flush=True)
    return totals


def main(minutes=10):
    with tempfile.TemporaryDirectory() as folder:
        wire = Wire(f"{folder}/tty")
        with running(andros_on(wire) + OTHERS) as daemon:
            for name in ("rover", "steady"):
                daemon.wait_for_link(name)
            print(totals := soak(daemon, wire, int(minutes)))
    sys.exit(totals["broken"] > 0)


if __name__ == "__main__":
    main(*sys.argv[1:])
