import os
from pathlib import Path

import pytest

from tests.ardupilot.firmware import HOME, Firmware, require_own_network


@pytest.fixture
def start_firmware(tmp_path):
    """`start_firmware("rover", RC3_TRIM=1000)` boots it, and returns once it has a fix."""
    if not (programs := os.environ.get("ARDUPILOT_PROGRAMS")):
        pytest.skip("set ARDUPILOT_PROGRAMS to the folder that holds ardurover and ardusub")
    require_own_network()
    started = []

    def start(kind, radio_port=0, **parameters):
        folder = Path(programs).resolve()
        started.append(Firmware(folder, kind, tmp_path / kind, parameters, radio_port=radio_port))
        started[-1].boot()
        return started[-1]

    yield start
    for firmware in started:
        firmware.end()


@pytest.fixture
def attach(start_daemon):
    def start(firmware, extra=""):
        config = f'[vehicles.rover]\ntype = "mavlink"\nlink = "{firmware.radio.link}"\n'
        daemon = start_daemon(f"{config}options.origin = {list(HOME)}\n{extra}", top="format = 2")
        daemon.wait_for_link("rover")
        return daemon

    return start
