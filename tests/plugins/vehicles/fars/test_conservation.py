"""No piece is lost or invented, whatever happens to the line, the operators or the processes.

The witness is the disk: only what has reached it survives a kill. Each state that reaches it is
audited from its JSON, and each thing that the receiver concludes is checked against it.
"""

import contextlib
import json
import random
from collections import Counter

import pytest

from gateway.errors import RequestError
from gateway.sdk import Store
from gateway.sdk.clock import Clock, Wait
from gateway.testing import Rig
from plugins.vehicles.fars.driver import Fars
from plugins.vehicles.fars.equipment import Model
from plugins.vehicles.fars.station import FarsStation
from tests.plugins.vehicles.fars.pair import ROUND, approach

LOAD = {"ke_140": 8, "he_140": 8, "ke_120": 8, "he_120": 8, "charge": 16}
TICK_S = 0.1


def aboard(record):
    pieces = [*record["cells"], *(what["piece"] for what in record["in_transit"].values())]
    return Counter(filter(None, pieces))


class SlowDisk(Store):
    def __init__(self, world, clock):
        super().__init__()
        self._world, self._clock, self._unsaved = world, clock, None
        self._files["memory.json"] = world.on_disk

    def _put(self, name, text):
        if self._unsaved is None:
            self._clock.after(self._world.chance.uniform(0, 0.4), self._flush)
        self._unsaved = self._files[name] = text

    def _flush(self):
        self._world.audit(self._unsaved)
        self._unsaved = None

    def saved(self):
        return Wait(lambda: self._unsaved is None, None)


class World:
    """Each end has its own clock, so that a kill is just that clock never running again."""

    def __init__(self, seed):
        self.chance, self.seen = random.Random(seed), Counter()
        self.on_disk = self.record = self.order = None
        self.crossed, self.in_flight, self.noise = [], [], 0.0
        self.start_receiver()
        self.start_station()
        approach(self.station)

    def start_receiver(self):
        self.receiver = self._start(Fars, {}, "station")
        self.order = None

    def start_station(self):
        world, clock = self, Clock()

        class Sensing(Model):
            @property
            def piece_offered(self):
                order = world.order and world.receiver.latest("order")
                if not order or (order["direction"], order["status"]) != ("download", "running"):
                    return False
                return len(world.crossed) < order["confirmed"] + order["unconfirmed"]

        class Station(FarsStation):
            def equip(self, arm_moved):
                return Sensing(self, self._memory, arm_moved, 1.0, world.chance.randint(1, 30))

        store = SlowDisk(self, clock)
        self.station = self._start(Station, {"load": LOAD}, "receiver", clock=clock, store=store)

    def _start(self, kind, options, peer, **settings):
        rig = Rig(kind, options, sim=None, **settings)
        rig.on_sent = lambda data: self.in_flight.append((peer, data))
        rig.acquire(ttl=60)
        return rig

    def audit(self, text):
        was, record = self.record, json.loads(text)
        self.on_disk, self.record = text, record
        gone, came = Counter(record["delivered"]), Counter(record["received"])
        assert aboard(record) + gone == Counter(LOAD) + came
        if was:
            before, after = aboard(was), aboard(record)
            self.crossed += [("transfer", piece) for piece in (before - after).elements()]
            self.crossed += [("download", piece) for piece in (after - before).elements()]

    def run(self, seconds):
        for _ in range(round(seconds / TICK_S)):
            self.receiver.run(TICK_S)
            self.station.run(TICK_S)
            while self.in_flight:
                peer, data = self.in_flight.pop(0)
                getattr(self, peer).feed(self._damage(bytearray(data)))
            if self.order:
                order = self.receiver.latest("order")
                assert order["confirmed"] <= len(self.crossed), "confirmed, and not on the disk"

    def _damage(self, data):
        if self.chance.random() < self.noise:
            data[self.chance.randrange(len(data))] ^= 1 << self.chance.randrange(8)
        return b"" if self.chance.random() < self.noise / 5 else bytes(data)

    def attempt(self, rig, name, **args):
        with contextlib.suppress(RequestError):
            return rig.command(name, **args)

    def recover(self):
        """What two operators would do to get going again."""
        self.noise, self.order = 0.0, None
        for rig in (self.station, self.receiver):
            rig.request("stop")
            rig.request("reset")
        self.run(0.5)
        self.attempt(self.station, "dock")
        self.run(2)
        self.station.command("serve")
        self.run(0.5)

    def mishap(self):
        receiver, station = self.receiver, self.station
        mishaps = {
            "cancel": lambda: receiver.request("stop"),
            "receiver's e-stop": lambda: receiver.request("estop"),
            "station's e-stop": lambda: station.request("estop"),
            "receiver's breakaway": lambda: self.attempt(receiver, "breakaway"),
            "station's breakaway": lambda: self.attempt(station, "breakaway"),
            "receiver's restart": self.start_receiver,
            "station's restart": self.start_station,
            "noise at the station": lambda: station.feed(b"\xff"),
            "noise at the receiver": lambda: receiver.feed(b"\xff"),
        }
        name = self.chance.choice(list(mishaps))
        self.seen[name] += 1
        mishaps[name]()

    def one_order(self):
        chance = self.chance
        self.recover()
        direction, singly = chance.choice(["transfer", "download"]), chance.random() < 0.4
        pieces = chance.choice([ROUND * 2, chance.choices(list(LOAD), k=chance.randint(1, 4))])
        self.noise, self.crossed = chance.choice([0, 0.1, 0.3]), []
        job = self.order = self.receiver.command(direction, pieces=pieces, one_at_a_time=singly)
        for _ in range(chance.choice([0, 1, 1, 2])):
            self.run(chance.uniform(0, 20))
            self.mishap()
        while self.order and not self.receiver.status(job)["final"]:
            self.run(1)
        self.run(chance.uniform(2, 10))
        self.station.request("stop")
        self.run(0.5)
        assert self.crossed == [(direction, piece) for piece in pieces[: len(self.crossed)]]
        if self.order:
            order = self.receiver.latest("order")
            self.seen[order["status"]] += 1
            assert order["confirmed"] + order["unconfirmed"] + order["not_moved"] == len(pieces)
            assert len(self.crossed) <= order["confirmed"] + order["unconfirmed"]
            if order["status"] == "done" and not singly:
                assert len(self.crossed) == len(pieces)

    def settle_up(self):
        self.recover()
        self.receiver.command("prepare", direction="transfer")
        self.run(25)
        asking = self.receiver.command("inventory")
        self.run(1)
        stock = self.receiver.status(asking)["result"]
        assert self.record["in_transit"] == {}
        assert Counter({piece: stock[piece] for piece in LOAD}) == aboard(self.record)
        assert sum(stock.values()) == 120


def live_through(seed, orders):
    world = World(seed)
    for _ in range(orders):
        world.one_order()
    world.settle_up()
    return world.seen


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
def test_no_piece_is_lost_or_invented(seed):
    seen = live_through(seed, orders=40)
    assert len(seen) >= 11, f"too few kinds of mishap and ending came up: {seen}"
