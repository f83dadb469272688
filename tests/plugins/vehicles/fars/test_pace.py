"""Timeouts follow the options, and an order is done only when its pieces have crossed."""

import pytest

from gateway.testing import Rig
from plugins.vehicles.fars.driver import Fars
from plugins.vehicles.fars.station import FarsStation
from tests.plugins.vehicles.fars.pair import ROUND, Pair, approach, do, said, tell

LOAD = {"ke_140": 20, "charge": 20}


def crossed(pair, direction):
    totals = pair.station.latest("pieces")["delivered" if direction == "transfer" else "received"]
    return sum(totals.values())


def test_twenty_pieces_called_every_two_seconds():
    pair = Pair(receiver_options={"piece_time": 2}).dock()
    assert do(pair.receiver, "transfer", pieces=ROUND * 10)["confirmed"] == 20


@pytest.mark.long
@pytest.mark.parametrize("direction", ["transfer", "download"])
@pytest.mark.parametrize("singly", [False, True])
@pytest.mark.parametrize(("piece_time", "model_speed"), [(0.1, 1), (7.5, 1), (30, 1), (30, 0.25)])
def test_a_healthy_peer_is_never_timed_out(direction, singly, piece_time, model_speed):
    options = {"piece_time": piece_time, "peer_timeout": 1}
    pair = Pair(options | {"load": LOAD}, receiver_options=options).dock()
    pair.station.driver.resupply.equipment._speed = model_speed
    do(pair.receiver, direction, pieces=ROUND * 2, one_at_a_time=singly)
    assert crossed(pair, direction) == 4
    assert not pair.station.status(pair.serving)["final"]


def test_a_dead_station_is_timed_out_once_its_work_was_due():
    pair = Pair(receiver_options={"piece_time": 2, "peer_timeout": 10}).dock()
    pair.channel = lambda _, data: b"" if "T:GO" in pair.log else data
    began, job = pair.clock.now, pair.receiver.command("transfer", pieces=ROUND * 2)
    assert pair.receiver.finish(job)["status"] == "timed_out"
    assert pair.clock.now - began == pytest.approx(4 * 7.5 + 10, abs=1)


def test_the_longest_order_has_time_to_cross_the_line():
    pair = Pair(receiver_options={"peer_timeout": 0.5}).dock()
    job = pair.receiver.command("transfer", pieces=["charge"] * 250)
    assert "lacks 210 charge" in pair.receiver.finish(job)["detail"]


@pytest.mark.long
def test_a_slow_station_has_time_to_put_pieces_away():
    options = {"piece_time": 30, "peer_timeout": 2}
    pair = Pair(options, receiver_options=options).dock()
    pair.station.driver.resupply.equipment._speed = 0.25
    for waits in (True, False):
        pair.receiver.command("transfer", pieces=ROUND * 3)
        pair.station.run(57)
        pair.receiver.request("stop")
        if waits:
            pair.station.run_until(lambda: pair.receiver.motion_state == "stopped", 200)
            assert pair.station.latest("handling")["function"] is None
            assert not pair.receiver.published("alarm")
    do(pair.receiver, "transfer", pieces=ROUND)


def test_an_unused_function_is_closed_within_a_short_timeout():
    options = {"peer_timeout": 6}
    pair = Pair(options, receiver_options=options).dock()
    for _ in range(3):
        do(pair.receiver, "prepare", direction="transfer")
        pair.station.run(3.5)
    pair.station.run(60)
    assert not pair.station.status(pair.serving)["final"]


@pytest.mark.long
def test_each_simulator_keeps_to_its_drivers_pace():
    receiver = Rig(Fars, {"piece_time": 40})
    receiver.acquire()
    receiver.run(0.5)
    do(receiver, "transfer", pieces=ROUND * 2)
    station = Rig(FarsStation, {"model_speed": 0.1}, sim={"rounds": 1})
    station.acquire()
    approach(station)
    station.hold(21, "arm", extension=1)
    do(station, "dock")
    station.command("serve")
    station.run_until(lambda: station.latest("pieces")["received"].get("charge"), 400)
    assert "CS" not in [each["command"] for each in station.published("telemetry/message")]


def test_a_lost_last_call_is_not_done():
    pair = Pair().dock()
    pair.channel = lambda _, data: b"" if data[2:4] == b"GI" else data
    job = pair.receiver.command("transfer", pieces=["charge"], one_at_a_time=True)
    assert (pair.receiver.finish(job)["status"], crossed(pair, "transfer")) == ("failed", 0)


@pytest.mark.parametrize(("direction", "accept"), [("transfer", "TR"), ("download", "DR")])
def test_an_order_that_the_station_ends_early_is_not_done(direction, accept):
    rig = Rig(Fars, sim=None)
    rig.acquire()
    job = rig.command(direction, pieces=ROUND * 2)
    rig.run(0.1)
    for command in ("CR", accept, "CC"):
        tell(rig, command)
    assert rig.status(job)["status"] == "failed"
    assert "0 confirmed, 4 unconfirmed" in rig.status(job)["detail"]


def test_prepare_is_not_done_from_memory():
    pair = Pair().dock()
    do(pair.receiver, "prepare", direction="transfer")
    pair.channel = lambda *_: b""
    job = pair.receiver.command("prepare", direction="transfer")
    assert pair.receiver.finish(job)["status"] == "timed_out"
    assert said(pair.receiver).count("TF") > 1
