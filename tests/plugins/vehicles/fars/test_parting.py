"""The receiver is never left thinking itself free while the station's latches hold it."""

import pytest

from gateway.errors import Refused
from tests.plugins.vehicles.fars.pair import (
    ROUND,
    Pair,
    alarms,
    approach,
    do,
    docked_station,
    tell,
    warnings,
)
from tests.plugins.vehicles.fars.station_rig import assert_frozen, in_transit, staged

STOPS = {
    "stop": lambda rig: rig.request("stop"),
    "estop": lambda rig: rig.request("estop"),
    "release": lambda rig: rig.release(),
    "worker": lambda rig: rig.kill_worker(0.5),
    "daemon": lambda rig: rig.restart(0.5),
}


def latches(pair):
    return pair.station.latest("handling")["latches"]


def docking(pair):
    return pair.receiver.latest("docking")["state"]


def agreed(asker, **settings):
    """UD has just passed. Returns the pair, and the command of the end that asked."""
    pair = Pair(**settings).dock()
    job = getattr(pair, asker).command("undock")
    if asker == "receiver":
        pair.station.run(0.5)
        pair.station.command("undock")
    pair.station.run_until(lambda: docking(pair) == "undocked")
    return pair, job


def assert_warned(pair):
    assert latches(pair) != "open"
    assert docking(pair) == "unknown"
    assert any("do not drive off" in each for each in warnings(pair.receiver))
    assert "still_latched" in alarms(pair.receiver)


@pytest.mark.parametrize("stop", STOPS)
@pytest.mark.parametrize("seconds", [0.1, 4, 5.8])
@pytest.mark.parametrize("asker", ["receiver", "station"])
def test_a_station_that_stops_after_ud_leaves_the_receiver_warned(asker, seconds, stop):
    pair, job = agreed(asker)
    pair.station.run(seconds)
    STOPS[stop](pair.station)
    pair.station.run(10)
    assert_warned(pair)
    assert "still_latched" in alarms(pair.station)
    if asker == "receiver":
        assert pair.receiver.status(job)["status"] == "failed"


@pytest.mark.parametrize("stop", STOPS)
def test_a_station_that_stops_after_ba_leaves_the_receiver_warned(stop):
    pair = Pair().dock()
    job = pair.receiver.command("breakaway")
    pair.station.run(0.3)
    STOPS[stop](pair.station)
    assert pair.receiver.finish(job)["status"] == "failed"
    assert_warned(pair)


@pytest.mark.parametrize("stop", ["stop", "daemon"])
def test_the_warning_outlasts_a_fade_and_then_the_line_goes_quiet(stop):
    pair, _ = agreed("station")
    pair.station.run(1)
    pair.channel = lambda *_: b""
    STOPS[stop](pair.station)
    pair.station.run(100)
    pair.channel = lambda _, data: data
    pair.station.run(5)
    assert_warned(pair)
    said = len(pair.log)
    pair.station.run(30)
    assert len(pair.log) == said


def test_a_lost_ud_leaves_the_receiver_warned():
    pair = Pair().dock()
    pair.channel = lambda _, data: b"" if data[2:4] == b"UD" else data
    assert pair.station.finish(pair.station.command("undock"))["status"] == "timed_out"
    pair.station.run(2)
    assert_warned(pair)


def test_a_halted_undocking_is_not_done():
    pair, job = agreed("receiver")
    pair.station.run(1)
    do(pair.station, "halt")
    assert pair.receiver.finish(job)["status"] == "failed"
    assert_warned(pair)


def test_the_receivers_own_estop_calls_the_undocking_off_though_the_first_te_is_lost():
    pair, _ = agreed("station")
    pair.channel = lambda _, data: b"" if pair.log.count("T:TE") == 1 else data
    pair.receiver.request("estop")
    pair.station.run(10)
    assert_warned(pair)


def test_a_docking_that_is_stopped_once_latched_leaves_the_receiver_warned():
    pair = Pair().dock()
    do(pair.receiver, "breakaway")
    pair.station.command("dock")
    pair.station.run(0.7)
    pair.station.request("stop")
    pair.station.run(2)
    assert_warned(pair)


@pytest.mark.parametrize(
    ("way_out", "state"), [("undock", "undocked"), ("breakaway", "undocked"), ("dock", "docked")]
)
def test_each_way_out_clears_the_doubt(way_out, state):
    pair, _ = agreed("station")
    pair.station.run(1)
    pair.station.request("stop")
    pair.station.run(5)
    do(pair.receiver, "inventory")
    assert_warned(pair)
    do(pair.station, way_out)
    assert docking(pair) == state
    assert not alarms(pair.receiver) | alarms(pair.station)


@pytest.mark.parametrize("name", ["undock", "breakaway"])
def test_a_parting_is_done_only_with_the_latches_open_and_a_later_stop_is_no_alarm(name):
    if name == "undock":
        pair, job = agreed("receiver")
    else:
        pair = Pair().dock()
        job = pair.receiver.command(name)
    pair.station.run_until(lambda: latches(pair) == "open")
    assert not pair.receiver.status(job)["final"]
    pair.station.release()
    assert pair.receiver.finish(job)["status"] == "done"
    pair.station.run(20)
    assert "F:FE" in pair.log
    assert (docking(pair), warnings(pair.receiver)) == ("undocked", [])


def jammed(direction="transfer"):
    pair = Pair({"jam_at_piece": 2, "load": {"ke_140": 5, "charge": 5}}).dock()
    order = pair.receiver.command(direction, pieces=ROUND * 2)
    assert pair.receiver.finish(order)["status"] == "failed"
    assert "jammed" in pair.station.status(pair.serving)["detail"]
    return pair


@pytest.mark.parametrize("direction", ["transfer", "download"])
def test_the_receiver_can_break_away_after_a_jam(direction):
    pair = jammed(direction)
    pair.station.run(100)
    do(pair.receiver, "breakaway")
    assert (latches(pair), pair.log[-2:]) == ("open", ["T:BA", "F:BA"])
    pair.station.run(20)
    assert in_transit(pair.station) == {}


def test_the_receiver_can_break_away_after_it_was_timed_out():
    rig = staged()
    assert rig.finish(rig.serving, 120)["status"] == "timed_out"
    assert tell(rig, "BA", then=1) == ["BA"]
    assert rig.latest("handling")["latches"] == "open"


@pytest.mark.parametrize("stop", STOPS)
def test_after_a_jam_and_a_stop_only_the_operator_opens_the_latches(stop):
    pair = jammed()
    STOPS[stop](pair.station)
    pair.station.request("reset")
    pair.station.acquire(take=True)
    pair.station.run(5)
    assert pair.receiver.finish(pair.receiver.command("breakaway"))["status"] == "failed"
    assert_frozen(pair.station)
    assert alarms(pair.station) == {"breakaway_refused"}
    do(pair.station, "breakaway")
    assert (docking(pair), alarms(pair.station)) == ("undocked", set())


@pytest.mark.parametrize("first", ["receiver", "station"])
@pytest.mark.parametrize("meanwhile", ["nothing", "restart", "out of range"])
def test_a_second_breakaway_is_done(first, meanwhile):
    pair = Pair().dock()
    do(getattr(pair, first), "breakaway")
    pair.station.run(10)
    if meanwhile == "restart":
        pair.start_receiver()
    elif meanwhile == "out of range":
        pair.channel = lambda *_: b""
    do(pair.receiver, "breakaway")
    assert (latches(pair), docking(pair)) == ("open", "undocked")


def test_a_breakaway_whose_answer_is_lost_is_answered_again():
    pair = Pair().dock()
    pair.channel = lambda sender, data: (
        b"" if (sender, pair.log.count("F:BA")) == ("F", 1) else data
    )
    do(pair.receiver, "breakaway")


def test_a_peer_that_echoes_every_ba_draws_only_one():
    rig = docked_station()
    rig.on_sent = lambda data: rig.feed(data) if data[2:4] == b"BA" else None
    assert tell(rig, "BA", then=30) == ["BA"]


def test_the_stations_proximity_switch_breaks_away():
    pair = Pair({"proximity_switch": True, "pull_away_at_piece": 2}).dock()
    status = pair.receiver.finish(pair.receiver.command("transfer", pieces=ROUND * 2))
    assert "breaking away" in status["detail"]
    assert pair.station.finish(pair.serving)["detail"] == "ended by breakaway"
    assert (latches(pair), docking(pair), in_transit(pair.station)) == ("open", "undocked", {})
    assert pair.station.latest("pieces")["delivered"] == {"ke_140": 1}
    do(pair.station, "dock")


def test_with_no_switch_installed_nothing_is_sensed():
    do(Pair({"pull_away_at_piece": 2}).dock().receiver, "transfer", pieces=ROUND * 2)


def test_the_switch_moves_nothing_under_an_estop():
    rig = staged(options={"proximity_switch": True})
    rig.request("estop")
    rig.driver.resupply.equipment._pulled_away = True
    assert_frozen(rig, 10)
    assert "breakaway_refused" in alarms(rig)


def test_the_receivers_proximity_switch_breaks_away():
    pair = Pair().dock()
    order = pair.receiver.command("transfer", pieces=ROUND * 2)
    pair.station.run(10)
    do(pair.receiver, "parted")
    assert (pair.receiver.status(order)["status"], docking(pair)) == ("cancelled", "undocked")
    pair.station.run(20)
    assert (pair.log[-2:], latches(pair)) == (["T:BA", "F:BA"], "open")


def test_no_refusal_advises_stopping_a_parting():
    pair, _ = agreed("receiver")
    for rig, name in ((pair.receiver, "undock"), (pair.station, "take_inventory")):
        with pytest.raises(Refused, match=r"undock is in progress; wait for it$"):
            rig.command(name)


def test_no_warning_advises_serving_into_a_jam():
    pair = jammed()
    pair.receiver.finish(pair.receiver.command("transfer", pieces=ROUND))
    assert "jammed at the conveyors; put that right before" in warnings(pair.station)[-1]


def test_a_station_that_never_docked_raises_no_alarm_when_stopped():
    pair = Pair()
    approach(pair.station)
    pair.station.request("stop")
    pair.station.run(10)
    assert not alarms(pair.station) | alarms(pair.receiver)


def test_a_parting_that_a_silent_station_could_not_take_back_says_that_it_is_unconfirmed():
    pair, job = agreed("receiver")
    pair.station.unplug()
    pair.station.request("stop")
    ended = pair.receiver.finish(job)
    assert (ended["status"], latches(pair)) == ("done", "closed")
    assert "see that they have before you drive off" in ended["detail"]
