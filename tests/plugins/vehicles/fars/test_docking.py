"""The station's arm, docking, undocking and breakaway."""

import itertools

import pytest

from gateway.errors import ConfirmRequired, Refused
from tests.plugins.vehicles.fars.pair import (
    approach,
    do,
    docked_station,
    frame,
    said,
    tell,
)
from tests.plugins.vehicles.fars.station_rig import (
    assert_frozen,
    in_transit,
    staged,
    states,
    stowed,
)


def test_the_arm_moves_only_while_its_setpoint_is_repeated():
    rig = stowed()
    with pytest.raises(Refused, match="unstow first"):
        rig.command("arm", floor=1)
    do(rig, "unstow")
    rig.hold(1, "arm", floor=1, shoulder=-1)
    rig.run(5)
    joints = rig.latest("arm")["joints"]
    assert (joints["floor"], joints["shoulder"]) == pytest.approx((14, -7))
    _, east, down = rig.latest("linkage")["points"][-1]
    assert east > 0 and down > 0
    with pytest.raises(Refused, match="floor, shoulder"):
        rig.command("stow")


def test_the_arms_setpoint_ends_at_sent_though_it_writes_no_frame():
    rig = stowed()
    do(rig, "unstow")
    assert rig.finish(rig.command("arm", floor=1))["status"] == "sent"


def test_the_arm_never_moves_while_latched():
    rig = stowed()
    approach(rig)
    rig.command("arm", extension=-0.001)
    rig.command("dock")
    joints = rig.latest("arm")["joints"]
    rig.run(0.2)
    rig.request("stop")
    assert rig.latest("handling")["latches"] == "between"
    with pytest.raises(Refused, match="latched"):
        rig.command("arm", extension=-1)
    rig.driver.resupply.equipment.drive_arm(rig.driver.commands["arm"].args(extension=-1))
    assert_frozen(rig)
    assert rig.latest("arm")["joints"] == joints


def test_docking_needs_the_port_in_reach_and_on_line():
    rig = stowed()
    do(rig, "unstow")
    with pytest.raises(Refused, match=r"0\.500 m away"):
        rig.command("dock")
    rig.hold(0.5, "arm", elbow_yaw=1)
    rig.hold(3, "arm", extension=1)
    with pytest.raises(Refused, match=r"0\.07\d m away"):
        rig.command("dock")


def test_fh_repeats_every_two_seconds_until_it_times_out():
    rig = stowed()
    approach(rig)
    assert rig.finish(rig.command("dock"))["status"] == "timed_out"
    times = [sent.t for sent in rig.sent if sent.data == frame("FH")]
    assert [b - a for a, b in itertools.pairwise(times)] == pytest.approx([2] * 14)


def test_confirmation():
    commands = stowed().request("describe")["commands"]
    hazardous = {name for name, command in commands.items() if command["hazardous"]}
    assert hazardous == {"unstow", "dock", "undock", "restock"}


def test_the_receivers_ur_waits_for_a_confirmed_undock():
    rig = docked_station()
    assert tell(rig, "UR") == []
    with pytest.raises(ConfirmRequired):
        rig.request("command", name="undock", lease=rig.lease)
    assert_frozen(rig, 3)
    do(rig, "undock")
    assert said(rig)[-1] == "UD"
    assert rig.status(rig.serving)["status"] == "done"


@pytest.mark.parametrize("repeated", [False, True])
def test_the_latches_open_no_sooner_than_five_seconds_after_ud(repeated):
    rig = docked_station()
    tell(rig, "UR")
    rig.command("undock")
    if repeated:
        rig.run(4)
        assert tell(rig, "UR") == ["UD"]
    rig.run_until(lambda: rig.latest("handling")["latches"] != "closed")
    assert rig.latest("handling")["door"] == "closed"
    assert 5 <= rig.now - (rig.sent[-1].t + 6 / 240) < 6


def test_the_latches_stay_closed_without_ud():
    rig = docked_station()
    assert rig.finish(rig.command("undock"))["status"] == "timed_out"
    assert rig.latest("handling")["latches"] == "closed"


@pytest.mark.parametrize("ending", ["TE", "stop"])
def test_an_undocking_that_is_cut_short_can_be_turned_back(ending):
    rig = docked_station()
    rig.command("undock")
    rig.run(0.3)
    tell(rig, "UD", then=3)
    rig.request("stop") if ending == "stop" else tell(rig, "TE")
    assert_frozen(rig)
    assert rig.latest("handling")["latches"] == "closed"
    rig.command("dock")
    rig.run_until(lambda: said(rig)[-1] == "FH")


def test_a_breakaway_clears_the_port_first_and_is_answered_once():
    rig = staged()
    tell(rig, "GO", then=0.7)
    assert in_transit(rig)["port"] == "ke_140"
    assert tell(rig, "BA", then=1.1) == ["BA"]
    assert states(rig)[-4:-2] == ["hand the piece over", "clear the port"]
    assert rig.latest("handling")["latches"] == "open"
    assert tell(rig, "BA", then=20) + tell(rig, "BA") == []
    assert rig.status(rig.serving)["detail"] == "ended by breakaway"


def test_the_operator_can_break_away_with_the_link_down():
    rig = staged()
    rig.unplug()
    assert rig.finish(rig.request("command", name="breakaway", lease=rig.lease))["final"]
    assert (rig.latest("handling")["latches"], in_transit(rig)) == ("open", {})


def test_the_receivers_breakaway_overtakes_an_undock():
    rig = docked_station(serve=False)
    job = rig.command("undock")
    assert tell(rig, "BA", then=1) == ["BA"]
    assert "overtook undock" in rig.status(job)["detail"]
    assert rig.latest("handling")["latches"] == "open"
