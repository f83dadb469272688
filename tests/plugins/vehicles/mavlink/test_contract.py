from gateway.testing import Rig, VehicleContract
from plugins.vehicles.mavlink.driver import Mavlink


class TestVelocity(VehicleContract):
    driver = Mavlink
    motion = ("velocity", {"forward": 2.0})

    def prepare(self, rig: Rig) -> None:
        mode = "manual" if self.motion[0] == "drive" else "guided"
        assert rig.finish(rig.command("set_mode", mode=mode))["status"] == "done"
        assert rig.finish(rig.command("arm"))["status"] == "done"


class TestDrive(TestVelocity):
    motion = ("drive", {"forward": 0.5})


class TestDriveOffCentre(TestDrive):
    def make_rig(self, **settings):
        rig = super().make_rig(**settings)
        rig.simulator.parameters |= {"RC3_TRIM": 1000.0, "RC1_TRIM": 1617.0, "RC1_REVERSED": 1.0}
        return rig


class TestGoto(TestVelocity):
    motion = ("goto", {"north": 500.0, "east": 0.0})
    sim = {"version": 1}
