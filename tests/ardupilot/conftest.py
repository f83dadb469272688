import os
import socket
from pathlib import Path

import pytest

from tests.ardupilot.firmware import Firmware


@pytest.fixture
def start_firmware(tmp_path):
    """`start_firmware("rover", RC3_TRIM=1000)` boots it, and returns once it has a fix."""
    if not (programs := os.environ.get("ARDUPILOT_PROGRAMS")):
        pytest.skip("set ARDUPILOT_PROGRAMS to the folder that holds ardurover and ardusub")
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        pytest.fail("ArduPilot listens on every address: run this with `make ardupilot`")
    started = []

    def start(kind, **parameters):
        started.append(Firmware(Path(programs).resolve(), kind, tmp_path / kind, parameters))
        started[-1].boot()
        return started[-1]

    yield start
    for firmware in started:
        firmware.end()
