"""The simulated vehicles that move as ArduPilot's do, inside a fence, with their true tracks."""

import contextlib

from gateway.errors import RequestError
from gateway.testing import Rig
from plugins.interlocks.spatial.geofence import Geofence
from plugins.vehicles.mavlink.driver import Mavlink
from tests.plugins.interlocks.spatial_rig import SQUARE
from tests.plugins.vehicles.mavlink.helper import do


class AwkwardRig(Rig):
    def __init__(self, model="rover", mode="guided", *, fence=(), guard=Geofence, format=2, **sim):
        table = {"polygon": SQUARE} if guard is Geofence else {}
        table |= {"deceleration": 0.7, "top_speed": 20, **dict(fence)}
        super().__init__(
            Mavlink,
            {"origin": [50, 8]},
            sim={"model": model, **sim},
            interlocks={guard: table},
            format=format,
        )
        self.body, self.track = self.simulator.rover, []
        self.clock.every(0.05, lambda: self.track.append((self.body.north, self.body.east)))
        self.run(1.5)
        self.acquire()
        do(self, "set_mode", mode=mode)
        do(self, "arm")
        self.run(0.5)

    @property
    def furthest(self):
        """From the middle of the square, whose edge is at 10."""
        return max(max(map(abs, place)) for place in self.track)

    @property
    def inside(self):
        return max(abs(self.body.north), abs(self.body.east)) < 9.5

    @property
    def trips(self):
        return [each["reason"] for each in self.published("safety") if each["event"] == "trip"]

    @property
    def alarms(self):
        return {each["name"]: each["text"] for each in self.request("state")["alarms"]}

    def insist(self, seconds, name, **args):
        """Stream a setpoint, whatever becomes of it."""
        for _ in range(round(seconds * 10)):
            with contextlib.suppress(RequestError):
                self.command(name, **args)
            self.run(0.1)

    def until_inside(self, name, **args):
        for _ in range(600):
            if self.inside:
                return
            self.hold(0.1, name, **args)
        raise AssertionError(f"it is still outside, at {self.track[-1]}")
