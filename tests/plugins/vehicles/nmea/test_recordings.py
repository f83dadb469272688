import pytest

from gateway.testing import Rig
from plugins.vehicles.nmea.driver import Nmea
from tests.plugins.vehicles.mavlink.recordings import recording, replay
from tests.plugins.vehicles.nmea.recordings import LAST_POSITIONS, assert_agrees


@pytest.mark.parametrize("name", LAST_POSITIONS)
def test_a_recording_gives_its_last_position_and_never_a_false_one(name):
    rig = replay(Rig(Nmea, sim=None), recording(name))
    assert_agrees(name, rig.request("state"))
    for pose in rig.published("telemetry/pose"):
        if pose["lat"] is not None:
            assert (pose["lat"], pose["lon"]) == pytest.approx(LAST_POSITIONS[name], abs=0.01)
