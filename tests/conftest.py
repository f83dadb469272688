import itertools
import os
import shutil

import pytest

from tests.support import Daemon, Wire


@pytest.fixture
def start_daemon(tmp_path):
    """`start_daemon(toml)` runs a real daemon in `tmp_path`, or in `folder=`, until the end."""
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
