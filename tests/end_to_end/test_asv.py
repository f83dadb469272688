import os
import re
import signal
import subprocess
from pathlib import Path

import pytest

from tests.end_to_end.vehicle_page import run_page, start_shipped
from tests.support import GATEWAY, wait_until

pytestmark = pytest.mark.long


def asv_on(link):
    return f'[vehicles.asv]\ntype = "asv"\nlink = "{link}"\nsetpoint_timeout = 2\n'


def planner_pid(worker_pid):
    """A worker's only child is the process behind `compute`."""
    threads = Path(f"/proc/{worker_pid}/task").glob("*/children")
    [pid] = "".join(children.read_text() for children in threads).split()
    return int(pid)


def guidance(client):
    return client.telemetry("asv", "guidance")


def walk_until(client, hold, ready, **request):
    def walking():
        hold.velocity(**request)
        hold.sleep(0.1)
        return ready(client.telemetry("asv", "pose"))

    wait_until(walking, "the vehicle to walk")


def test_an_estop_does_not_wait_for_the_planner(start_daemon):
    daemon = start_daemon(asv_on("sim://"))
    daemon.wait_for_link("asv")
    client = daemon.client()
    with client.hold("asv", ttl=60) as hold:
        walk_until(client, hold, lambda pose: pose["speed"] > 0.5, forward=2.4)
        planner = planner_pid(daemon.entry("asv").pid)
        os.kill(planner, signal.SIGSTOP)  # Now a plan takes for ever.
        try:
            late = "the plan came too late"
            walk_until(client, hold, lambda _: guidance(client)["reason"] == late, forward=2.4)
            assert client.estop("asv")["asv"].written
        finally:
            os.kill(planner, signal.SIGCONT)
    wait_until(lambda: guidance(client)["stop_distance"] == 0, "rest")
    assert client.telemetry("asv", "simulated_truth")["fault"] is None


def test_it_halts_stably_when_its_worker_is_killed(start_daemon):
    command = [GATEWAY, "sim", "asv", "--tcp", "0", "--option", "terrain=rough"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as simulator:
        try:
            link = re.search(r"socket://[\d.:]+", simulator.stdout.readline())[0]
            daemon = start_daemon(asv_on(link))
            daemon.wait_for_link("asv")
            client, worker = daemon.client(), daemon.entry("asv").pid
            hold = client.hold("asv", ttl=60).__enter__()
            walk_until(client, hold, lambda pose: pose["speed"] > 1.2, forward=2.4)
            os.kill(worker, signal.SIGKILL)
            wait_until(lambda: daemon.entry("asv").pid not in (None, worker), "a new worker")
            daemon.wait_for_link("asv")
            wait_until(lambda: guidance(client)["stop_distance"] == 0, "rest")

            # After a mishap the simulator would leave the guided mode, and report no margin.
            assert guidance(client)["stability_margin"] >= 0.5 * 0.3048
            assert all(foot["supporting"] for foot in client.telemetry("asv", "legs")["feet"])
            north = client.telemetry("asv", "pose")["north"]
            with client.hold("asv", ttl=60) as hold:
                walk_until(client, hold, lambda pose: pose["north"] > north + 0.3, forward=1)
        finally:
            simulator.kill()


def test_the_valve_from_the_command_line(start_daemon):
    daemon = start_daemon(asv_on("sim://"))
    daemon.wait_for_link("asv")
    valve = "send", "asv", "safety_valve", "leg=rear_left", "mode=dump"
    assert daemon.cli(*valve).returncode == 1
    assert daemon.cli(*valve, "--yes").returncode == 0
    assert daemon.client().telemetry("asv", "valves")["legs"]["rear_left"] == "dump"
    refusal = daemon.cli("send", "asv", "velocity", "forward=1")
    assert refusal.returncode == 1 and "safety valve" in refusal.stderr


def test_the_pages_commands_run_as_written(start_daemon):
    daemon = start_shipped(start_daemon, "asv")
    daemon.wait_for_link("asv")
    run_page(daemon, "asv", "gateway send")
    assert daemon.reported("asv", "pose", "north") > 1
    assert daemon.reported("asv", "valves", "legs")["rear_left"] == "dump"
    assert daemon.reported("asv", "simulated_truth", "fault") is None
