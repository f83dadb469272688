"""A `velocity` request, from the client's send to its bytes on the wire.

All contenders run at once and take turns of 50 requests, so that the
machine's noise falls on each alike.
"""

import contextlib
import itertools
import subprocess
import sys
import tempfile
import time

import msgpack
import zmq

from tests.benchmarks.autopilot import VELOCITY, VELOCITY_ID, Autopilot, gateway_on, mavproxy_on
from tests.benchmarks.measuring import percentile, spread
from tests.support import free_port

ROUNDS, TURN, PAUSE_S = 40, 50, 0.005
FENCE = "[vehicles.rover.interlocks.geofence]\ndeceleration = 0.5\npolygon = "
VARIANTS = {
    "gateway": "",
    "gateway with limits": "interlocks.limits.velocity.forward = [-1, 2]",
    "gateway with geofence": FENCE + "[[-50, -50], [-50, 50], [50, 50], [50, -50]]",
    "gateway with geofence, clamping": FENCE + "[[-50, -50], [-50, 50], [1.5, 50], [1.5, -50]]",
    "gateway with mcap": "[loggers.mcap]",
}


def over_zmq(stack, endpoint, lease):
    socket = stack.enter_context(zmq.Context.instance().socket(zmq.DEALER))
    socket.connect(endpoint)
    request = {"op": "command", "vehicle": "rover", "lease": lease, "name": "velocity"}
    packed = msgpack.packb({**request, "args": {"forward": 1.0}, "expires": 1e12})

    def finish():
        reply = msgpack.unpackb(socket.recv())
        assert reply["ok"], reply

    return lambda: socket.send(packed), finish


def start_gateway(stack, autopilot, extra):
    daemon = stack.enter_context(gateway_on(autopilot, extra))
    lease = daemon.client().request("acquire", vehicle="rover", ttl=60)["lease"]
    return over_zmq(stack, daemon.url, lease)


def start_mavproxy(stack, autopilot):
    _, output = stack.enter_context(mavproxy_on(autopilot))
    return lambda: output.send(VELOCITY), lambda: None


def start_relay(stack, autopilot):
    autopilot.speaks = False  # The relay would not read it.
    outer = f"tcp://127.0.0.1:{free_port()}"
    inner = f"ipc://{stack.enter_context(tempfile.TemporaryDirectory())}/inner"
    for hop in (["router", outer, inner], ["worker", inner, autopilot.path, VELOCITY.hex()]):
        process = subprocess.Popen([sys.executable, "-m", "tests.benchmarks.bare_relay", *hop])
        stack.callback(process.wait)
        stack.callback(process.kill)
    return over_zmq(stack, outer, "x" * 24)


def main():
    starts = {"MAVProxy": (start_mavproxy,), "bare relay": (start_relay,)}
    starts |= {name: (start_gateway, extra) for name, extra in VARIANTS.items()}
    wires, times = {name: Autopilot() for name in starts}, {name: [] for name in starts}
    with contextlib.ExitStack() as stack:
        senders = {
            name: start(stack, wires[name], *rest) for name, (start, *rest) in starts.items()
        }
        for _ in range(ROUNDS):
            for name, _ in itertools.product(senders, range(TURN)):
                send, finish = senders[name]
                for wire in wires.values():
                    wire.keep_alive()
                time.sleep(PAUSE_S)
                began = time.perf_counter()
                send()
                times[name].append(wires[name].wait_for(VELOCITY_ID) - began)
                finish()
    for name, seconds in times.items():
        ratio = percentile(seconds, 0.5) / percentile(times["MAVProxy"], 0.5)
        print(f"{name}: {spread(seconds, 'us')}; {ratio:.2f} times MAVProxy's median")


if __name__ == "__main__":
    main()
