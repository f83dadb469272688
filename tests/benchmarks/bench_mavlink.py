"""Decoding rate, memory and idle cost of the MAVLink plugin, and many lossy squares.

python -m tests.benchmarks.bench_mavlink [--tlog FILE] [--squares 200]
"""

import argparse
import math
import statistics
import sys
import tempfile
import time
from pathlib import Path

import psutil

from gateway.links.ports import READ_SIZE
from plugins.vehicles.mavlink.driver import Mavlink
from tests.plugins.vehicles.mavlink.helper import PackingRig, armed, dialect, do
from tests.plugins.vehicles.mavlink.recordings import read_tlog
from tests.support import Daemon

TARGET_PER_S = 40_000
RUNS = 5
IDLE_S = 10


def traffic(tlog):
    if tlog:
        return b"".join(each.get_msgbuf() for each in read_tlog(tlog))
    rig = armed()
    do(rig, "goto", north=1000, east=0)
    return b"".join(event["bytes"] for event in rig.published("wire/rx")) * 10


def rate(data, make_reader):
    """Messages for each second of processor time: the median of several runs."""
    rates = []
    for _ in range(RUNS):
        feed, count = make_reader()
        began = time.process_time()
        for at in range(0, len(data), READ_SIZE):
            feed(data[at : at + READ_SIZE])
        rates.append(count() / (time.process_time() - began))
    return statistics.median(rates)


def our_reader():
    rig = PackingRig(Mavlink, sim=None)
    return rig.feed, lambda: rig.vehicle.line.receiver.frames


def pymavlinks_reader():
    link = dialect.MAVLink(None)
    link.robust_parsing = True
    return link.parse_buffer, lambda: link.total_packets_received


def daemon_at_rest():
    """Resident megabytes of the core and of the worker, and the worker's share of a core."""
    with tempfile.TemporaryDirectory() as folder:
        daemon = Daemon(folder, '[vehicles.rover]\ntype = "mavlink"\nlink = "sim://"')
        try:
            daemon.start().wait_for_link("rover")
            core, worker = map(psutil.Process, (daemon.process.pid, daemon.entry("rover").pid))
            share = worker.cpu_percent(IDLE_S)
            return core.memory_info().rss / 1e6, worker.memory_info().rss / 1e6, share
        finally:
            daemon.stop()


def worst_corner(seed):
    """Metres off at the worst corner of a lossy square; infinite if a command failed."""
    try:
        rig, misses = armed(loss=0.2, seed=seed), []
        for north, east in ((10, 0), (10, 10), (0, 10), (0, 0)):
            do(rig, "goto", north=north, east=east, speed=2)
            rover = rig.simulator.rover
            misses.append(math.hypot(rover.north - north, rover.east - east))
    except AssertionError as error:
        print(f"seed {seed}: {error}")
        return math.inf
    return max(misses)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tlog", type=Path, help="decode this, not the simulator's traffic")
    parser.add_argument("--squares", type=int, default=200)
    options = parser.parse_args()

    data = traffic(options.tlog)
    ours = rate(data, our_reader)
    print(f"framed, decoded and packed: {ours:,.0f} messages/s (target {TARGET_PER_S:,})")
    print(f"pymavlink's parser alone:   {rate(data, pymavlinks_reader):,.0f} messages/s")
    core, worker, share = daemon_at_rest()
    print(f"at rest: core {core:.0f} MB, worker {worker:.0f} MB and {share:.1f}% of a core")
    done = [miss for miss in map(worst_corner, range(options.squares)) if miss < math.inf]
    worst = max(done, default=math.nan)
    print(f"squares at 20% loss: {len(done)} of {options.squares}, worst corner {worst:.2f} m")
    return int(ours < TARGET_PER_S)


if __name__ == "__main__":
    sys.exit(main())
