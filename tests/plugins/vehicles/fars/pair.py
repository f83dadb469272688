"""A receiver and a station on one virtual clock, and the line between them."""

from gateway.sdk import Store
from gateway.sdk.clock import Clock
from gateway.testing import Rig
from plugins.vehicles.fars.driver import Fars
from plugins.vehicles.fars.station import FarsStation

ROUND = ["ke_140", "charge"]


def frame(command, *data):
    """Section 4.1, written apart from the plugin's encoder."""
    body = [0x53, 5 + len(data), *command.encode(), *data]
    return bytes([*body, sum(body) & 0xFF, 0])


def said(rig, since=0):
    return [sent.data[2:4].decode() for sent in rig.sent[since:]]


def tell(rig, command, *data, then=0.3):
    """Play the peer, and return what the rig says in the time that follows."""
    already = len(rig.sent)
    rig.feed(frame(command, *data))
    rig.run(then)
    return said(rig, already)


def warnings(rig):
    return [event["reason"] for event in rig.published("safety") if event["event"] == "warning"]


def alarms(rig):
    return {alarm["name"] for alarm in rig.request("state")["alarms"]}


def do(rig, name, /, **args):
    status = rig.finish(rig.command(name, **args), 700)
    assert status["status"] == "done", status
    return status["result"]


def approach(station):
    do(station, "unstow")
    station.hold(2.3, "arm", extension=1)


def docked_station(options=None, *, serve=True, **settings):
    """A station whose receiver is played by the test."""
    rig = Rig(FarsStation, options, sim=None, **settings)
    rig.acquire()
    approach(rig)
    docking = rig.command("dock")
    rig.run_until(lambda: "FH" in said(rig))
    tell(rig, "TH")
    assert rig.finish(docking)["status"] == "done"
    rig.serving = rig.command("serve") if serve else None
    return rig


class Pair:
    def __init__(
        self, station_options=None, *, station_type=FarsStation, store=None, receiver_options=None
    ):
        self.clock, self.store = Clock(), store or Store()
        self._station_type, self._station_options = station_type, station_options
        self._receiver_options = receiver_options
        self.channel = lambda sender, data: data
        """What arrives of what was sent."""
        self.log = []
        self.receiver = self.station = None
        self.start_receiver()
        self.start_station()

    def start_receiver(self):
        self.receiver = self._start(
            Fars, self._receiver_options, Store(), "T", lambda: self.station
        )

    def start_station(self):
        kind, options = self._station_type, self._station_options
        self.station = self._start(kind, options, self.store, "F", lambda: self.receiver)

    def _start(self, kind, options, store, sender, peer):
        rig = Rig(kind, options, sim=None, store=store, clock=self.clock)

        def carry(data):
            self.log.append(f"{sender}:{data[2:4].decode()}")
            if arrived := self.channel(sender, data):
                peer().feed(arrived)

        rig.on_sent = carry
        rig.acquire()
        return rig

    def dock(self):
        approach(self.station)
        do(self.station, "dock")
        self.serving = self.station.command("serve")
        self.station.run(0.3)
        return self
