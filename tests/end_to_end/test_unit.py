"""The shipped unit, under a stand-in that ends processes in systemd's order (its service.c)."""

import contextlib
import os
import shlex
import signal
import subprocess
import threading
from collections import defaultdict

import psutil
import pytest

from tests.end_to_end.cart_wire import SAMPLES, cart_on, start_driving, wait_for_stop
from tests.support import ROOT, wait_until

pytestmark = pytest.mark.long

UNIT_FILE = ROOT / "configs/vehicle-gateway.service"
UNIT = defaultdict(list)
for line in UNIT_FILE.read_text().splitlines():
    if not line.startswith("#"):
        UNIT[line.partition("=")[0]].append(line.partition("=")[2])


def end_group(group, number):
    """The main process gets the signal; the others only under `control-group`."""
    told = group if UNIT["KillMode"] in ([], ["control-group"]) else group[:1]
    for process in told:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.send_signal(number)
            process.resume()
    wait_until(lambda: not any(map(is_alive, told)), timeout=float(*UNIT["TimeoutStopSec"]))
    for process in filter(is_alive, group):
        process.kill()


def is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != "zombie"
    return False


@pytest.fixture
def driving(start_daemon, wire):
    daemon = start_daemon(cart_on(wire) + "[loggers.audit]", gateway=SAMPLES)
    start_driving(daemon, wire)
    core = psutil.Process(daemon.process.pid)
    return daemon, [core, *core.children()]


@pytest.mark.parametrize("failure", ["killed", "hung"])
def test_the_workers_of_a_core_that_fails_stop_their_vehicles(driving, wire, failure):
    daemon, group = driving
    for process in group:  # The worst case: systemd acts before any of them has had a turn.
        process.suspend()
    if failure == "killed":  # A failure skips ExecStop.
        daemon.process.kill()
        daemon.process.wait()
    else:
        group[0].rlimit(psutil.RLIMIT_CORE, (0, 0))
    end_group(group, signal.SIGTERM if failure == "killed" else signal.SIGABRT)
    wait_for_stop(wire)
    assert wire.data.count(b"STOP") > 1


def test_an_orderly_stop_ends_the_recorder_only_after_the_vehicle(driving, wire):
    daemon, group = driving
    threading.Thread(target=daemon.process.wait).start()
    environment = os.environ | {"MAINPID": str(daemon.process.pid)}
    subprocess.run(shlex.split(*UNIT["ExecStop"]), env=environment, check=True)
    assert not any(map(is_alive, group))
    wait_for_stop(wire)
    assert "the gateway is shutting down" in (daemon.folder / "logs/audit.jsonl").read_text()
    subprocess.run(shlex.split(*UNIT["ExecStop"]), check=True)  # With no main process.


@pytest.mark.parametrize(("kind", "module"), [("ttyUSB", "usbserial"), ("ttyACM", "cdc_acm")])
def test_the_driver_of_each_usb_port_is_loaded_before_its_access_is_resolved(kind, module):
    assert f"char-{kind} rw" in UNIT["DeviceAllow"]
    for order in ("Wants", "After"):
        assert f"modprobe@{module}.service" in " ".join(UNIT[order]).split()
