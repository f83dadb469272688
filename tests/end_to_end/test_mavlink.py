import contextlib
import itertools
import math
import os
import re
import signal
import socket
import subprocess

import pytest

from tests.plugins.vehicles.mavlink.helper import GUIDED, ROVER, pack, parse
from tests.plugins.vehicles.mavlink.recordings import TLOGS, assert_agrees, replay_in_daemon
from tests.support import GATEWAY, PATIENCE_S, ROOT, free_port, wait_until

pytestmark = pytest.mark.long


def rover_on(link):
    return f'[vehicles.rover]\ntype = "mavlink"\nlink = "{link}"\n'


@contextlib.contextmanager
def simulator(*args):
    """`gateway sim`, and the link that reaches it."""
    command = [GATEWAY, "sim", "mavlink", *args]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield re.search(r"(\w+://|/dev/)[\w.:/]+", process.stdout.readline())[0]
        finally:
            process.kill()


def test_the_example_drives_a_square_over_udp_with_a_fifth_of_the_packets_lost(start_daemon):
    with simulator("--udp", "0", "--option", "loss=0.2", "--option", "speed=5") as link:
        daemon = start_daemon(rover_on(link) + "options = {retries = 20}")
        daemon.wait_for_link("rover")
        client = daemon.client()
        wait_until(lambda: client.telemetry("rover", "pose"))
        wire = client.subscribe("rover/wire/rx/")
        run = daemon.script(ROOT / "docs/examples/mavlink_square.py")
        assert run.returncode == 0, run.stderr
        assert not client.telemetry("rover", "status")["armed"]
    corners = [map(float, line.split()[1::2]) for line in run.stdout.splitlines()]
    for corner, wanted in zip(corners, [(10, 0), (10, 10), (0, 10), (0, 0)], strict=True):
        assert math.dist(list(corner), wanted) < 0.6
    numbers = [parse(wire.get(PATIENCE_S).data["bytes"])[0].get_seq() for _ in range(250)]
    sent = sum((after - before) % 256 for before, after in itertools.pairwise(numbers))
    assert 0.1 < 1 - len(numbers) / sent < 0.3, "the loss shows in the sequence numbers"


@pytest.mark.parametrize("args", [(), ("--tcp", "0")], ids=["serial", "tcp"])
def test_the_command_line_shows_the_autopilots_refusal(start_daemon, args):
    fault = "arming_fault=Compass \x1b[2Jnot healthy"
    with simulator(*args, "--option", "version=1", "--option", fault) as link:
        daemon = start_daemon(rover_on(link))
        daemon.wait_for_link("rover")
        refused = daemon.cli("send", "rover", "arm", "--yes")
    assert refused.returncode == 1
    assert r"Arm: Compass \x1b[2Jnot healthy" in " ".join((refused.stdout + refused.stderr).split())


def test_a_vehicle_that_sends_to_us_is_stopped_when_its_worker_dies(start_daemon):
    port = free_port(socket.SOCK_DGRAM)
    daemon = start_daemon(rover_on(f"udpin://127.0.0.1:{port}") + "setpoint_timeout = 10")
    heartbeat = pack("heartbeat", type=ROVER, autopilot=3, base_mode=129, custom_mode=GUIDED)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as vehicle:
        vehicle.settimeout(0.2)

        def receives(**fields):
            vehicle.sendto(heartbeat, ("127.0.0.1", port))
            with contextlib.suppress(TimeoutError):
                messages = parse(vehicle.recv(4096))
                return any(fields.items() <= each.to_dict().items() for each in messages)

        wait_until(lambda: receives(never=0) or daemon.entry("rover").link == "up")
        with daemon.client().hold("rover", ttl=60) as rover:
            rover.velocity(1.5)
            wait_until(lambda: receives(vx=1.5))
            os.kill(daemon.entry("rover").pid, signal.SIGKILL)
            wait_until(lambda: receives(vx=0, type_mask=0x5C7))


def test_the_recordings_replay_through_the_daemon(start_daemon):
    for name, state in replay_in_daemon(start_daemon, "mavlink", TLOGS):
        assert_agrees(name, state)
