"""Decoding rate of the MAVLink plugin, and many lossy squares.

python -m tests.benchmarks.bench_mavlink [--tlog FILE] [--squares 200]
"""

import argparse
import math
import statistics
import sys
import time
from pathlib import Path

from gateway.links.port import READ_SIZE
from plugins.vehicles.mavlink.driver import Mavlink
from tests.plugins.vehicles.mavlink.helper import PackingRig, armed, dialect, do
from tests.plugins.vehicles.mavlink.recordings import read_tlog

TARGET_PER_S = 40_000
RUNS = 5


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
    done = [miss for miss in map(worst_corner, range(options.squares)) if miss < math.inf]
    worst = max(done, default=math.nan)
    print(f"squares at 20% loss: {len(done)} of {options.squares}, worst corner {worst:.2f} m")
    return int(ours < TARGET_PER_S)


if __name__ == "__main__":
    sys.exit(main())
