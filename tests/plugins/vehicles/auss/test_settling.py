import pytest

from gateway.testing import Rig
from plugins.vehicles.auss.driver import Auss


@pytest.mark.long
@pytest.mark.parametrize("op", ["stop", "estop"])
@pytest.mark.parametrize("seconds", range(60, 72))
def test_it_is_not_called_stopped_while_it_coasts(op, seconds):
    rig = Rig(Auss)
    rig.run_until(lambda: rig.vehicle.line.up)
    rig.acquire()
    rig.command("sonar_search", heading=360, legs=2, leg_length_ft=9000)
    rig.run(seconds)
    assert rig.simulator.ship.hull.speed > 4
    assert rig.request(op, wait=180)["motion"] == "stopped"
    assert rig.simulator.ship.hull.speed < 0.33  # Feet a second.
