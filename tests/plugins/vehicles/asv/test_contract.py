from gateway.testing import VehicleContract
from plugins.vehicles.asv.driver import Asv


class TestAsv(VehicleContract):
    driver = Asv
    motion = ("velocity", {"forward": 1.0})
    patience = 3
