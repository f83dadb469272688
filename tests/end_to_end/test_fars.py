import contextlib
import itertools
import json
import re

import psutil
import pytest

from gateway.client import Failed
from tests.end_to_end.vehicle_page import run_page, start_shipped
from tests.plugins.vehicles.fars.appendix_c import LOAD, ROUNDS, SEQUENCES
from tests.support import ROOT, next_event, wait_until

pytestmark = pytest.mark.long

CUT_SHORT = ("vii", "viii", "ix", "x")


def station_on(link, speed=100):
    load = ", ".join(f"{piece} = {count}" for piece, count in LOAD.items())
    return (
        f'[vehicles.station]\ntype = "fars_station"\nlink = "{link}"\n'
        f"options = {{ model_speed = {speed}, load = {{ {load} }} }}\n"
    )


STOPS = ("T:CS", "T:TE", "F:FE")


class Tap:
    """Takes the place of a wire's list of reads: it notes each message, and passes it on."""

    def __init__(self, sender, other, log):
        self._sender, self._other, self._log, self._rest = sender, other, log, b""

    def append(self, chunk):
        self._rest += chunk[1]
        while len(self._rest) > 1 and len(self._rest) > (count := self._rest[1]):
            self._log.append(f"{self._sender}:{self._rest[2:4].decode()}")
            self._rest = self._rest[count + 1 :]
        self._other.write(chunk[1])


class Operator:
    def __init__(self, daemon, name):
        daemon.wait_for_link(name)
        self._client, self._name = daemon.client(), name
        self._hold = self._client.hold(name, ttl=60).__enter__()

    def start(self, name, **args):
        return self._hold.command(name, args, confirm=True)

    def run(self, name, **args):
        return self._hold.wait(self.start(name, **args), timeout=60).result

    def outcome(self, command):
        with contextlib.suppress(Failed):
            self._hold.wait(command, timeout=60)
        status = self._client.status(command)
        return {"status": status.status, "detail": status.detail}

    def request(self, op):
        getattr(self._client, op)(self._name)

    def latest(self, telemetry):
        return self._client.telemetry(self._name, telemetry)


class TwoDaemons:
    """A daemon at each end of a null-modem cable."""

    wait = staticmethod(wait_until)

    def __init__(self, start_daemon, make_wire, folder):
        near, far, self._log = make_wire(), make_wire(), []
        near.chunks, far.chunks = Tap("T", far, self._log), Tap("F", near, self._log)
        receiver = f'[vehicles.tank]\ntype = "fars"\nlink = "{near.path}"\n'
        receiver += "options.piece_time = 0.4\n"
        self.receiver = Operator(start_daemon(receiver, folder=folder / "receiver"), "tank")
        self.station_daemon = start_daemon(station_on(far.path), folder=folder / "station")
        self.station = Operator(self.station_daemon, "station")
        self.station.run("unstow")
        wait_until(self._reach_out)

    def _reach_out(self):
        self.station.start("arm", extension=0.2)
        return self.station.latest("arm")["range"] < 0.02

    def heard(self):
        """From FH on, with its repeats as one, and without the repeats of its last stop."""
        log = list(self._log)
        log = log[log.index("T:TH") - 1 :]
        stops = (at for at, each in enumerate(log) if each in STOPS and "T:GO" in log[:at])
        return log[: next(stops, len(log)) + 1]

    def dock(self):
        self._log.clear()
        self.station.run("dock")
        self.station.start("serve")

    def part(self):
        for operator in (self.receiver, self.station):
            operator.request("reset")
        if "T:BA" in self._log:
            wait_until(lambda: self.station.latest("handling")["function"] is None)
            return
        # The answer must be in before the next docking, or it would pass for a new breakaway.
        with self.station_daemon.client().subscribe("station/wire/rx/") as received:
            self.station.run("breakaway")
            next_event(received, lambda event: b"BA" in event.data["bytes"])


@pytest.fixture
def ends(start_daemon, make_wire, tmp_path):
    return TwoDaemons(start_daemon, make_wire, tmp_path)


def as_in_the_report(number, messages):
    """In a sequence that is cut short, the report leaves the number of GOs open."""
    pairs = itertools.pairwise([None, *messages])
    return [each for last, each in pairs if not (number in CUT_SHORT and last == each == "T:GO")]


def test_two_daemons_produce_the_ten_sequences_of_appendix_c(ends):
    for number, (script, messages) in SEQUENCES.items():
        ends.dock()
        script(ends)
        wait_until(lambda last=messages[-1]: ends.heard()[-1] == last, f"the end of {number}")
        expected = as_in_the_report(number, ["F:FH", "T:TH", *messages])
        assert as_in_the_report(number, ends.heard()) == expected, number
        ends.part()
    pieces, stock = ends.station.latest("pieces"), ends.station.run("inventory")
    for piece, loaded in LOAD.items():
        change = pieces["received"].get(piece, 0) - pieces["delivered"].get(piece, 0)
        assert stock[piece] == loaded + change


def kill_the_worker(daemon):
    pid = daemon.entry("station").pid
    psutil.Process(pid).kill()
    wait_until(lambda: daemon.entry("station").pid not in (pid, None), "a new worker")


def kill_every_process(daemon):
    core = psutil.Process(daemon.process.pid)
    for process in [*core.children(recursive=True), core]:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()
    daemon.process.wait()
    daemon.start()


def assert_the_receiver_is_turned_away(ends, file):
    before = file.read_text()
    refused = ends.receiver.outcome(ends.receiver.start("transfer", pieces=["he_120"]))
    assert (refused["status"], "(FE)" in refused["detail"]) == ("failed", True)
    assert file.read_text() == before


def test_the_pieces_survive_kills_and_nothing_resumes(ends, tmp_path):
    daemon, station, delivered = ends.station_daemon, ends.station, {}
    file = tmp_path / "station/state/vehicles/station/memory.json"
    ends.dock()
    for kill in (kill_the_worker, kill_every_process):
        transfer = ends.receiver.start("transfer", pieces=ROUNDS * 4)
        wait_until(lambda was=delivered: json.loads(file.read_text())["delivered"] != was)
        kill(daemon)
        station = Operator(daemon, "station")
        assert ends.receiver.outcome(transfer)["status"] == "failed"
        stored, found = json.loads(file.read_text()), station.latest("pieces")
        assert delivered != stored["delivered"] == found["delivered"]
        delivered, carried = stored["delivered"], stored["in_transit"]
        assert found["in_transit"] == {place: what["piece"] for place, what in carried.items()}
        handling = station.latest("handling")
        assert (handling["function"], handling["latches"]) == (None, "closed")
        assert_the_receiver_is_turned_away(ends, file)

        station.start("serve")
        wait_until(lambda station=station: station.latest("handling")["linked"])
        stock = ends.receiver.run("inventory")
        for piece, loaded in LOAD.items():
            assert stock[piece] == loaded - delivered.get(piece, 0)

    ends.receiver.run("transfer", pieces=["he_120"])
    assert station.latest("pieces")["in_transit"] == {}

    station.request("estop")
    kill_every_process(daemon)
    daemon.wait_for_link("station")
    assert daemon.entry("station").estop
    assert_the_receiver_is_turned_away(ends, file)


def test_both_types_run_on_their_simulators(start_daemon):
    daemon = start_daemon(
        '[vehicles.fars]\ntype = "fars"\nlink = "sim://?speed=50"\n'
        '[vehicles.fars_station]\ntype = "fars_station"\nlink = "sim://?speed=20&rounds=1&pause=60"\n'
    )
    daemon.wait_for_link("fars")
    sent = daemon.cli("send", "fars", "transfer", "pieces=ke_140,charge,he_120", "--json")
    assert json.loads(sent.stdout)["result"]["confirmed"] == 3, sent.stderr
    daemon.wait_for_link("fars_station")
    visit = daemon.script(ROOT / "docs/examples/fars_station.py")
    assert visit.returncode == 0, visit.stderr
    assert "delivered: {'ke_140': 1, 'charge': 1}" in visit.stdout
    assert visit.stdout.endswith("stowed\n")


def test_the_pages_commands_run_as_written_with_a_breakaway_during_serve(start_daemon):
    daemon = start_shipped(start_daemon, "fars", speed=3)
    for vehicle in ("fars", "fars_station"):
        daemon.wait_for_link(vehicle)
    receiver, station = run_page(daemon, "fars")
    assert "a whole order: ke_140, charge" in receiver
    assert daemon.reported("fars", "cells", "cells")[0] == {"pieces": ["ke_140"], "doubtful": []}
    assert re.search(r"serve: done.*ended by breakaway", station), station
    assert station.endswith("stowed\n")
