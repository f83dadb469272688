"""A rig whose far end is the test, speaking the link's messages."""

import math

import numpy as np

from gateway.testing import Rig
from plugins.vehicles.ros2 import protocol
from plugins.vehicles.ros2.driver import RosRobot

AHEAD_S = 5000.0


class FedRig(Rig):
    def __init__(self, interlocks=None, **options):
        super().__init__(RosRobot, options, sim=None, interlocks=interlocks, format=2)
        self.graph(subscribers=1)

    def say(self, kind, stamp=None, **fields):
        now = self.now + AHEAD_S
        self.feed(protocol.encode(kind(stamp=now if stamp is None else stamp, sent=now, **fields)))

    def graph(self, **fields):
        self.feed(protocol.encode(protocol.Graph(topic="/turtle/cmd_vel", **fields)))

    def odom(self, x=0.0, y=0.0, yaw=0.0, speed=0.0, spin=0.0, **fields):
        facing = 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)
        whole = {"position": (x, y, 0.0), "orientation": facing, "twist": (speed, 0.0, spin)}
        self.say(protocol.Odom, **whole | fields)

    def report(self, seconds, each=lambda: None, **fields):
        """Odometry at 10 Hz. A field may be a function of the time."""
        for _ in range(round(seconds * 10)):
            self.run(0.1)
            self.odom(**{k: v(self.now) if callable(v) else v for k, v in fields.items()})
            each()
        return self

    def twice(self, kind, **fields):
        """A topic's first message only shows where its stamps stand."""
        for _ in range(2):
            self.run(0.1)
            self.say(kind, **fields)

    def scan(self, metres, **fields):
        whole = {
            "angle_min": 0.0, "angle_increment": math.tau / max(len(metres), 1), "scan_time": 0.0,
            "range_min": 0.1, "range_max": 10.0, "ranges": np.array(metres, "<f4").tobytes(),
        }  # fmt: skip
        self.twice(protocol.Scan, **whole | fields)

    def set_going(self, **odom):
        """Commanded, and seen to move east at 0.5 m/s, until it is at x = 0."""
        self.report(0.3, x=-0.5, **odom).acquire()
        end = self.now + 1
        self.report(1, self.push, x=lambda now: (now - end) / 2, speed=0.5, **odom)
        return self

    def push(self):
        self.command("velocity", forward=0.5)

    def age_of(self, telemetry):
        event = self.request("state")["telemetry"][telemetry]
        return self.now - event["t"] + event.get("age", 0.0)

    @property
    def up(self):
        return self.vehicle.line.up

    @property
    def twists(self):
        return [(t.x, t.y, t.yaw) for t in (protocol.decode(each.data) for each in self.sent)]

    @property
    def alarms(self):
        return {each["name"]: each["text"] for each in self.request("state")["alarms"]}

    def reasons(self, event):
        return [each["reason"] for each in self.published("safety") if each["event"] == event]
