from gateway.testing import ListenerContract, VehicleContract
from plugins.vehicles.andros.driver import Andros
from plugins.vehicles.andros.switchbox import AndrosSwitchbox


class TestAndros(VehicleContract):
    driver = Andros
    sim = {"failsafe": False}  # So that only stop bytes can stop it.
    patience = 2


class TestAndrosArm(TestAndros):
    motion = ("arm", {"elbow": 0.5})
    setpoints = dict.fromkeys(("drive", "arm", "articulators", "camera", "fibre"))


class TestAndrosTool(TestAndrosArm):
    motion = ("tool", {"seconds": 10})


class TestSwitchbox(ListenerContract):
    driver = AndrosSwitchbox
    patience = 2
