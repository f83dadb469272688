from gateway.testing import Rig, VehicleContract
from plugins.vehicles.mavlink.driver import Mavlink


class TestVelocity(VehicleContract):
    driver = Mavlink
    motion = ("velocity", {"forward": 2.0})
    mode = "guided"

    def prepare(self, rig: Rig) -> None:
        assert rig.finish(rig.command("set_mode", mode=self.mode))["status"] == "done"
        assert rig.finish(rig.command("arm"))["status"] == "done"


class TestDrive(TestVelocity):
    motion = ("drive", {"forward": 0.5})
    mode = "manual"


class TestGoto(TestVelocity):
    motion = ("goto", {"north": 500.0, "east": 0.0})
    sim = {"version": 1}
