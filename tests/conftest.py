import contextlib
import itertools
import os
import shutil
import subprocess

import pytest

from tests.end_to_end.island import Island
from tests.end_to_end.nats_broker import Broker, find_nats_server
from tests.support import Daemon, Wire


@pytest.fixture
def start_daemon(tmp_path, make_wire):
    """`start_daemon(toml)` runs a real daemon in `tmp_path`, or in `folder=`, until the end.

    It asks for `make_wire` so that the wires outlast it.
    """
    daemons = []

    def start(config, *, folder=tmp_path, **options):
        daemons.append(Daemon(folder, config, **options))
        return daemons[-1].start()

    yield start
    for daemon in daemons:
        daemon.stop()
        print(daemon.log)  # pytest shows it if the test failed.


@pytest.fixture
def make_wire(tmp_path):
    wires, numbers = [], itertools.count()

    def make():
        wires.append(Wire(tmp_path / f"tty{next(numbers)}"))
        return wires[-1]

    yield make
    for wire in wires:
        wire.unplug()


@pytest.fixture
def wire(make_wire):
    return make_wire()


@pytest.fixture(scope="session")
def need():
    """`need(present, what)` skips a test for want of a program, except in CI, where it fails."""

    def check(present, what=None):
        if isinstance(present, str) and what is None:
            present, what = shutil.which(present), f"the program {present}"
        if not present:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"this test needs {what}")
        return present

    return check


@pytest.fixture
def island(need):
    need("unshare")
    with contextlib.closing(Island()) as made:
        need(made.works, "a network namespace of its own, and the program ip")
        yield made


@pytest.fixture
def start_broker(need):
    need(find_nats_server(), "the program nats-server")
    brokers = []

    def start(*flags):
        brokers.append(Broker(*flags))
        return brokers[-1]

    yield start
    for broker in brokers:
        broker.kill()


@pytest.fixture
def certificate(need, tmp_path):
    """The files of a self-signed certificate for 127.0.0.1, and of its key."""
    files = tmp_path / "certificate.pem", tmp_path / "key.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-out", files[0], "-keyout", files[1]]
    subprocess.run([need("openssl"), *request.split(), *names], check=True, capture_output=True)
    return files
