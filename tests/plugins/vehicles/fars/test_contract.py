from gateway.testing import VehicleContract
from plugins.vehicles.fars.driver import Fars
from plugins.vehicles.fars.station import FarsStation
from tests.plugins.vehicles.fars.pair import ROUND, approach, do


class TestFars(VehicleContract):
    driver = Fars
    motion = ("transfer", {"pieces": ROUND * 10})
    patience = 20  # To put two pieces away. It is short of the station's own timeout.


class TestFarsDownload(TestFars):
    motion = ("download", {"pieces": ["ke_120"] * 15})


class TestStation(VehicleContract):
    """Judged by the simulated receiver."""

    driver = FarsStation
    motion = ("serve", {})
    setpoints = {"arm": None}

    def prepare(self, rig):
        if not rig.latest("handling")["linked"]:
            approach(rig)
            do(rig, "dock")


class Equipment:
    """The equipment is on the driver's side of the wire, where the simulator cannot see it."""

    def __init__(self, rig):
        self._rig = rig

    @property
    def moving(self):
        return self._rig.driver.resupply.equipment.moving


class TestStationEquipment(TestStation):
    def make_rig(self, **settings):
        rig = super().make_rig(**settings)
        rig.simulator = Equipment(rig)
        return rig


class TestStationArm(TestStationEquipment):
    motion = ("arm", {"floor": 0.5})
    patience = 2

    def prepare(self, rig):
        do(rig, "unstow")
