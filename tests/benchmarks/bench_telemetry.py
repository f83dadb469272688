"""MAVLink telemetry, written to the terminal as fast as it is taken, to one subscriber."""

import functools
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


def timed(autopilot, receive, due=MESSAGES):
    """`receive` counts until a second's silence, and returns the count and its last time."""
    while receive()[0]:
        pass

    def write():
        with os.fdopen(os.dup(autopilot.fd), "wb") as wire:
            wire.write(BLOCK * BLOCKS)

    began = time.perf_counter()
    threading.Thread(target=write, daemon=True).start()
    count, ended = receive()
    return MESSAGES * count / due / (ended - began), due - count


def through_gateway(autopilot, names=NAMES):
    with gateway_on(autopilot) as daemon, zmq.Context.instance().socket(zmq.SUB) as events:
        events.rcvtimeo = 1000
        for name in names:
            events.subscribe(f"rover/telemetry/{name}/")
        events.connect(daemon.events_url)

        def receive():
            count, last = 0, 0
            try:
                while events.recv() and msgpack.unpackb(events.recv()):
                    count, last = count + 1, time.perf_counter()
            except zmq.Again:
                return count, last

        due = sum(BLOCKS * (1 if name == "heartbeat" else 25) for name in names)
        return timed(autopilot, receive, due)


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
    contenders = {"MAVProxy": through_mavproxy, "gateway, all subscribed": through_gateway}
    for name in ("attitude", "global_position_int"):
        contenders[f"gateway, only {name}"] = functools.partial(through_gateway, names=[name])
    runs = {name: [] for name in contenders}
    for _ in range(RUNS):
        for name, through in contenders.items():
            runs[name].append(through(Autopilot()))
    rates = {name: statistics.median(rate for rate, _ in each) for name, each in runs.items()}
    for name, each in runs.items():
        print(
            f"{name}: {rates[name]:,.0f} messages a second off the wire, "
            f"{rates[name] / rates['MAVProxy']:.1f} times MAVProxy's; "
            f"{sum(lost for _, lost in each)} lost"
        )


if __name__ == "__main__":
    main()
