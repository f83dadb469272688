"""From each fault to a zero in a stock ROS robot's callback. It needs `make ros-jazzy`."""

import contextlib
import os
import random
import signal
import tempfile
import time

from tests.benchmarks.measuring import running
from tests.ros.network import DISTRO, HOW_TO_GET, RosNetwork, is_installed
from tests.ros.turtle import Turtle, turtle_config
from tests.support import wait_until

TRIALS = 10
FAULTS = {
    "worker killed": lambda core, worker: os.kill(worker, signal.SIGKILL),
    "worker frozen": lambda core, worker: os.kill(worker, signal.SIGSTOP),
    "core killed": lambda core, worker: core.kill(),
}


def trial(fault):
    with (
        tempfile.TemporaryDirectory() as home,
        contextlib.closing(RosNetwork(home)) as network,
    ):
        assert network.works, "it needs a network namespace of its own"
        turtle = Turtle(network)
        with running(turtle_config(), top="format = 2", island=network, env=network.env) as daemon:
            turtle.wait_for_rescuer()
            turtle.set_going(daemon)
            worker = daemon.entry("turtle").pid
            time.sleep(random.uniform(0.2, 0.3))
            assert any(turtle.commands[-1]), "it had stopped before the fault"
            before, began = len(turtle.commands), time.monotonic()
            fault(daemon.process, worker)
            zero = wait_until(lambda: turtle.reports("command")[before:], "a zero")[0]
            assert not any(zero["command"])
            return zero["t"] - began


def main():
    if not is_installed():
        print(f"skipped: it needs {HOW_TO_GET}")
        return
    for name, fault in FAULTS.items():
        took = sorted(trial(fault) * 1e3 for _ in range(TRIALS))
        print(f"{DISTRO}, {name}: a zero after {took[0]:.0f} to {took[-1]:.0f} ms", flush=True)


if __name__ == "__main__":
    main()
