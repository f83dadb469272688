"""An e-stop, from its send to the wire, while another process floods the bus."""

import multiprocessing
import random
import time

import msgpack
import psutil
import zmq

from tests.benchmarks.autopilot import VELOCITY_ID, Autopilot, gateway_on
from tests.benchmarks.measuring import family, pss_mb, spread

STOPS = 500
COMMAND = {"op": "command", "vehicle": "rover", "name": "velocity"}
FLOODS = {
    "nothing": None,
    "commands, never reading": COMMAND,
    "describe": {"op": "describe", "vehicle": "rover"},
    "texts of 1 MB": {**COMMAND, "args": {"forward": "x" * 1_000_000}},
    "9,900 empty lists": {**COMMAND, "args": {"forward": [[]] * 9900}},
    "a million empty lists": {**COMMAND, "args": {"forward": [[[]] * 1000] * 1000}},
}


def flood(endpoint, request, sent):
    socket, packed = zmq.Context().socket(zmq.DEALER), msgpack.packb(request)
    socket.sndhwm = 16
    socket.connect(endpoint)
    while request:
        socket.send(packed)
        sent.value += 1


def measure(request):
    processes, chance = multiprocessing.get_context("spawn"), random.Random(1)
    with (
        gateway_on(autopilot := Autopilot()) as daemon,
        zmq.Context.instance().socket(zmq.REQ) as red,
    ):
        sent = processes.RawValue("q")
        flooder = processes.Process(target=flood, args=(daemon.url, request, sent), daemon=True)
        flooder.start()
        autopilot.keep_alive_until(lambda: sent.value or not request)
        red.connect(daemon.url)
        red.send(msgpack.packb({"op": "hello"}))
        red.recv()
        seconds, began, stolen = [], time.monotonic(), psutil.cpu_times().steal
        while len(seconds) < STOPS and time.monotonic() < began + 60:
            time.sleep(chance.uniform(0.005, 0.02))
            autopilot.keep_alive()
            asked = time.perf_counter()
            red.send(msgpack.packb({"op": "estop"}))
            seconds.append(autopilot.wait_for(VELOCITY_ID) - asked)
            assert msgpack.unpackb(red.recv())["result"]["vehicles"]["rover"]["written"]
        rate, memory = sent.value / (time.monotonic() - began), pss_mb(family(daemon.process.pid))
        stolen = psutil.cpu_times().steal - stolen  # By a hypervisor, from both cores.
        flooder.kill()
    return f"{spread(seconds)}; {rate:,.0f} a second, {memory:.0f} MB, {stolen:.2f} s stolen"


if __name__ == "__main__":
    for name, request in FLOODS.items():
        print(f"flooded with {name}: {measure(request)}")
