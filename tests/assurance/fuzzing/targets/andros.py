"""Switchbox packets, as the switchbox's driver, the vehicle's and its simulator read them."""

from plugins.vehicles.andros import protocol
from plugins.vehicles.andros.driver import Andros
from plugins.vehicles.andros.switchbox import AndrosSwitchbox
from tests.assurance.fuzzing.wire import ForgetfulRig, Scene, Wire


class Packets(Wire):
    scenes = (
        Scene(AndrosSwitchbox, (0.2,)),
        Scene(AndrosSwitchbox, (0.2,), sim={"safety": True, "drive": 255, "pivot": 3}),
    )
    framing = AndrosSwitchbox.framing
    longest_s = 2.0
    afterwards_s = 0.1
    name_bytes = 0

    def make_rig(self, scene, kind=ForgetfulRig, sim=None):
        """The vehicle says nothing, so both its ends are given what the switchbox sends."""
        rig = super().make_rig(scene, kind, sim)
        vehicle, feed = ForgetfulRig(Andros, clock=rig.clock), rig.feed
        vehicle.unplug()  # Or its own packets would overrule these.

        def feed_all(data):
            feed(data)
            vehicle.vehicle.line.received(data)
            vehicle.far_end.simulation.receive(data)

        rig.feed = feed_all
        return rig

    def seal(self, content):
        text = content[:16].ljust(16, b"\0").hex().upper().encode()
        return protocol.SYNC + text + sum(text).to_bytes(2, "little")

    def unseal(self, frame):
        return bytes.fromhex(frame[2:-2].decode())


TARGET = Packets()
