"""Whole visits in which either end is interrupted at random moments, and the operators carry on.

The truth is the station's equipment model: what it has handed over, and where its latches are.
"""

import contextlib
import random
from collections import Counter

from gateway.errors import RequestError
from plugins.vehicles.fars.equipment import Model
from plugins.vehicles.fars.station import FarsStation
from tests.plugins.vehicles.fars.pair import ROUND, Pair, do

LOAD = {"ke_140": 8, "he_140": 8, "ke_120": 8, "he_120": 8, "charge": 16}
UPSETS = ("stop", "estop", "cancel", "release", "fade", "worker", "daemon")
SETTLING_S = 8
"""For a fade's end, the station's next FE, and the receiver's question."""


def aboard(receiver, field="pieces"):
    return Counter(piece for cell in receiver.latest("cells")["cells"] for piece in cell[field])


class Visits:
    def __init__(self, seed):
        self.chance, self.seen = random.Random(seed), Counter()
        self._faded_until, self._jobs, self._given_before = 0, {}, 0
        visits = self

        class Sensing(Model):
            @property
            def piece_offered(self):
                return visits.piece_offered()

        class Station(FarsStation):
            def equip(self, arm_moved):
                return Sensing(self, self._memory, arm_moved, 1.0, visits.chance.randint(1, 20))

        pace = {"piece_time": self.chance.choice((2, 7.5, 15))}
        pair = Pair(
            pace | {"load": LOAD}, station_type=Station, receiver_options=pace | {"cells": 17}
        )
        pair.channel = lambda _, data: data * (pair.clock.now >= self._faded_until)
        self.receiver, self.station, self.run = pair.receiver, pair.station, pair.station.run
        self._jobs["station"] = pair.dock().serving

    def total(self, name):
        return Counter(self.station.latest("pieces")[name])

    @property
    def truly_aboard(self):
        return self.total("delivered") - self.total("received")

    @property
    def latched(self):
        return self.station.latest("handling")["latches"] != "open"

    def piece_offered(self):
        tally = self.receiver.driver._receiver.tally
        return bool(tally) and self.total("received").total() - self._given_before < tally.called

    def start(self, end, name, **args):
        with contextlib.suppress(RequestError):
            self._jobs[end] = getattr(self, end).command(name, **args)
            return self._jobs[end]

    def ending(self, job):
        """None if a restart has forgotten it."""
        with contextlib.suppress(RequestError):
            return job and self.receiver.finish(job, 400)["status"]

    def upset(self):
        end, kind = self.chance.choice(("receiver", "station")), self.chance.choice(UPSETS)
        rig = getattr(self, end)
        self.seen[f"{end}'s {kind}" if kind != "fade" else kind] += 1
        if kind == "fade":
            self._faded_until = rig.now + self.chance.uniform(0.5, 40)
        elif kind in ("worker", "daemon"):
            (rig.kill_worker if kind == "worker" else rig.restart)(self.chance.uniform(0, 1))
        elif kind == "release":
            rig.release()
        elif kind == "cancel":
            with contextlib.suppress(RequestError, KeyError):
                rig.request("cancel", lease=rig.lease, command=self._jobs[end]["command"])
        else:
            rig.request(kind)

    def take_hold(self):
        self.run(max(0, self._faded_until - self.station.now) + SETTLING_S)
        if self.receiver.latest("docking")["state"] == "undocked":
            assert not self.latched, "the receiver thinks itself free"
        for rig in (self.receiver, self.station):
            rig.request("stop")
            rig.request("reset")
            rig.acquire(take=True)
        self.run(0.5)

    def serve(self):
        self.take_hold()
        if not self.station.latest("handling")["linked"]:
            do(self.station, "dock")
        self.start("station", "serve")
        self.run(0.5)

    def move(self, direction, pieces):
        """Order what is still wanted, by the receiver's own cells, until all of it has crossed."""
        had, upsets = self.truly_aboard, self.chance.randint(1, 2)
        goal = had + Counter(pieces) if direction == "transfer" else had - Counter(pieces)
        for _ in range(8):
            self.serve()
            do(self.receiver, "prepare", direction=direction)
            assert aboard(self.receiver) == self.truly_aboard
            assert not aboard(self.receiver, "doubtful")
            if not (rest := pieces[abs(aboard(self.receiver).total() - had.total()) :]):
                assert self.truly_aboard == goal
                return
            self._given_before, singly = self.total("received").total(), self.chance.random() < 0.4
            job = self.start("receiver", direction, pieces=rest, one_at_a_time=singly)
            if (upsets := upsets - 1) >= 0:
                self.run(self.chance.uniform(0, 6 * len(rest)))
                self.upset()
            if self.ending(job) == "done":
                assert self.truly_aboard == goal, "done, and not all crossed"
            sure, truth = aboard(self.receiver), self.truly_aboard
            assert sure <= truth <= sure + aboard(self.receiver, "doubtful")
        raise AssertionError(f"the {direction} could not be finished")

    def part(self):
        name, asker = self.chance.choice(("undock", "breakaway")), self.chance.random() < 0.5
        for interrupted in (True, False):
            self.serve()
            job = self.start("receiver", name) if asker else None
            self.run(0.3 * (name == "undock"))
            if name == "undock" or not asker:
                self.start("station", name)
            if interrupted:
                self.run(self.chance.uniform(0, 6.5 if name == "undock" else 0.7))
                self.upset()
            if self.ending(job) == "done":
                assert not self.latched, f"{name} is done, and the latches are not open"
            self.run(SETTLING_S)
            if not self.latched:
                self.seen[name] += 1
                return
        raise AssertionError(f"{name} could not be finished")


def visit_repeatedly(seed, count):
    visits = Visits(seed)
    for _ in range(count):
        pieces = visits.chance.choice([ROUND * 2, visits.chance.choices(list(LOAD), k=3)])
        visits.move("transfer", pieces)
        visits.move("download", pieces)
        visits.part()
    visits.take_hold()
    return visits.seen
