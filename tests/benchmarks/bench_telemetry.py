"""MAVLink telemetry, written to the terminal as fast as it is taken, to one subscriber."""

import os
import select
import statistics
import threading
import time

import msgpack
import zmq

from tests.benchmarks.autopilot import (
    ATTITUDE,
    FIX,
    HEARTBEAT,
    HUD,
    POSITION,
    Autopilot,
    gateway_on,
    mavproxy_on,
)

BLOCK = HEARTBEAT + (ATTITUDE + POSITION + HUD + FIX) * 25
BLOCKS, RUNS = 2000, 3
MESSAGES = 101 * BLOCKS
NAMES = ("heartbeat", "attitude", "global_position_int", "vfr_hud", "gps_raw_int")


def timed(autopilot, receive):
    """`receive` counts until a second's silence, and returns the count and its last time."""
    while receive()[0]:
        pass

    def write():
        with os.fdopen(os.dup(autopilot.fd), "wb") as wire:
            wire.write(BLOCK * BLOCKS)

    began = time.perf_counter()
    threading.Thread(target=write, daemon=True).start()
    count, ended = receive()
    return count / (ended - began), MESSAGES - count


def through_gateway(autopilot):
    with gateway_on(autopilot) as daemon, zmq.Context.instance().socket(zmq.SUB) as events:
        events.rcvtimeo = 1000
        for name in NAMES:
            events.subscribe(f"rover/telemetry/{name}/")
        events.connect(daemon.events_url)

        def receive():
            count, last = 0, 0
            try:
                while events.recv() and msgpack.unpackb(events.recv()):
                    count, last = count + 1, time.perf_counter()
            except zmq.Again:
                return count, last

        return timed(autopilot, receive)


def through_mavproxy(autopilot):
    with mavproxy_on(autopilot) as (_, output):

        def receive():
            """Its messages arrive one to a datagram, still encoded."""
            count, last = 0, 0
            while select.select([output], [], [], 1)[0] and output.recv(65536):
                count, last = count + 1, time.perf_counter()
            return count, last

        return timed(autopilot, receive)


def main():
    runs = {"MAVProxy": [], "gateway": []}
    for _ in range(RUNS):
        runs["MAVProxy"].append(through_mavproxy(Autopilot()))
        runs["gateway"].append(through_gateway(Autopilot()))
    rates = {name: statistics.median(rate for rate, _ in each) for name, each in runs.items()}
    for name, each in runs.items():
        lost = sum(lost for _, lost in each)
        print(f"{name}: {rates[name]:,.0f} messages a second; {lost} of {RUNS * MESSAGES:,} lost")
    print(f"ratio: {rates['gateway'] / rates['MAVProxy']:.2f}")


if __name__ == "__main__":
    main()
