"""The service's decisions before the real control code, on a virtual clock and with no ROS."""

import math

from plugins.services.ros2 import diagnostics, news
from plugins.services.ros2.lateness import Heard
from plugins.services.ros2.options import RosOptions
from plugins.services.ros2.pilot import Pilot
from plugins.services.ros2.stream import Stream
from plugins.services.ros2.twist import Twist
from tests.cart_rig import CartRig

TICK_S = 0.02


def twist(x=0.0, y=0.0, z=0.0, yaw=0.0):
    return Twist((x, y, z), (0.0, 0.0, yaw))


def failing(error):
    def request(*_, **__):
        raise error

    return request


class Publisher:
    """A ROS publisher, whose clock is `skew` from ours."""

    def __init__(self, bench, *, count=0, skew=1e6, id=None, numbered=True):
        self._bench, self._skew, self._id, self._numbered = bench, skew, id, numbered
        self.count = count

    @property
    def now(self):
        return self._bench.rig.now + self._skew

    def make(self, x=0.0, *, stamp_lag=None, **axes):
        self.count += 1
        stamp = None if stamp_lag is None else self.now - stamp_lag
        number = self.count if self._numbered else None
        return Heard(twist(x, **axes), number, self.now, stamp, self._id)

    def send(self, x=0.0, **fields):
        self._bench.hear(self.make(x, **fields))

    def flow(self, seconds, x=0.0, *, period=0.1, into=None, **fields):
        """With `into`, its messages go to that list, and not to the service."""
        for _ in range(round(seconds / period)):
            (self._bench.hear if into is None else into.append)(self.make(x, **fields))
            self._bench.run(period)


class Bench:
    """In format 1 by default, where the gateway has no neutral gate of its own."""

    def __init__(self, options=None, **settings):
        self.rig = CartRig(held=False, **settings)
        self.options = RosOptions("cart", **(options or {}))
        self.deaf = self.frozen = False
        self.requests, self._wire_read = [], 0
        self.start_service()
        self.run(1)

    def start_service(self):
        self.stream = Stream(self.options, self.rig.now)
        self.pilot = Pilot("ros2", self.options, self.stream, self._request, lambda: self.rig.now)
        self._events_read = len(self.rig.events)

    def hear(self, heard):
        self.stream.hear(heard, self.rig.now)

    def run(self, seconds):
        for _ in range(math.ceil(seconds / TICK_S - 1e-9)):
            if not self.frozen:
                self.stream.tick(self.rig.now)
                self.step()
            self.rig.run(TICK_S)

    def step(self):
        events, self._events_read = self.rig.events[self._events_read :], len(self.rig.events)
        for event in events:
            if event.topic in news.topics("cart") and not self.deaf:
                self.pilot.note(event)
        self.pilot.step()

    def moves(self):
        """The moving commands on the wire since the last call."""
        sent, self._wire_read = self.rig.sent[self._wire_read :], len(self.rig.sent)
        lines = b"".join(each.data for each in sent).decode().splitlines()
        return [line for line in lines if any(map(float, line.split()[1:]))]

    def driven_by(self, publisher=None, **fields):
        publisher = publisher or Publisher(self)
        publisher.flow(1, 1.0, **fields)
        assert self.moves() and self.holder == "ros2"
        return publisher

    @property
    def holder(self):
        return self.rig.request("state")["holder"]

    @property
    def status(self):
        return diagnostics.of_cmd_vel(self.stream, self.pilot, None, self.rig.now)

    def _request(self, op, vehicle, **fields):
        self.requests.append(op)
        return self.rig.request(op, client="ros2", **fields)
