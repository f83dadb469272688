from gateway.testing import VehicleContract
from plugins.vehicles.edith.driver import Edith


class TestMove(VehicleContract):
    driver = Edith
    motion = ("move_joints", {"Z1": 0})
    setpoints = {"reconfigure": {"joint": "Z1", "rate": 1.0}}
    patience = 2


class TestJog(TestMove):
    motion = ("jog_world", {"north": 0.1})
    setpoints = dict.fromkeys(("jog_joints", "jog_tool", "reconfigure"))
