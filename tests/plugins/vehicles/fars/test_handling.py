"""The station's transfers and downloads, and stepping through them."""

import itertools

import pytest

from gateway.errors import Failed, Refused
from gateway.testing import Rig
from plugins.vehicles.fars.equipment import Carry, Move
from plugins.vehicles.fars.memory import Carried
from plugins.vehicles.fars.station import FarsStation
from tests.plugins.vehicles.fars.pair import (
    approach,
    do,
    docked_station,
    frame,
    said,
    tell,
    warnings,
)
from tests.plugins.vehicles.fars.station_rig import (
    CHARGE,
    KE_120,
    KE_140,
    assert_frozen,
    in_transit,
    staged,
    states,
    stowed,
)

CYCLE = [  # Section 3.1.2.
    "1: lower the ejector",
    "2: release the sear",
    "3: retract the nose support",
    "4: release the rim latch",
    "5: eject the piece",
    "6: activate the rim latch",
    "7: activate the sear",
    "8: activate the nose support",
    "9: raise the ejector",
    "10: index to the next piece",
]


def steps(rig):
    return [name for name in states(rig) if name[0].isdigit()]


def test_six_carousels_of_twenty():
    assert [len(cells) for cells in stowed().latest("pieces")["carousels"]] == [20] * 6


def test_vi_bytes():
    rig = docked_station()
    tell(rig, "RI")
    assert rig.sent[-1].data == frame("VI", 20, 20, 10, 10, 40, 0xFF, 20, 0xFF)


def test_a_transfer_follows_the_ten_steps():
    assert steps(staged()) == CYCLE * 2


def test_a_download_omits_step_four_only():
    rig = docked_station()
    tell(rig, "DL")
    assert tell(rig, "SO", KE_120, then=15) == ["DR", "GR", "CC"]
    assert [int(step.split(":")[0]) for step in steps(rig)] == [1, 2, 3, 5, 6, 7, 8, 9, 10]
    assert rig.latest("inventory")["ke_120"] == 11


def test_go_moves_a_front_and_then_a_charge_and_no_more():
    rig = staged()
    tell(rig, "GO", then=25)
    totals = (report["delivered"] for report in rig.published("telemetry/pieces"))
    assert [each for each, _ in itertools.groupby(totals)] == [
        {}, {"ke_140": 1}, {"ke_140": 1, "charge": 1},
    ]  # fmt: skip


@pytest.mark.parametrize("command", ["CS", "TE", "BA"])
def test_pieces_go_back_to_their_cells(command):
    rig = staged()
    tell(rig, command, then=20)
    assert rig.latest("pieces") == rig.published("telemetry/pieces")[0]


def test_cr_waits_until_the_conveyors_are_clear():
    rig = staged()
    rig.request("stop")
    rig.command("serve")
    assert tell(rig, "TF", then=2) == tell(rig, "TF", then=2) == []
    rig.run_until(lambda: said(rig)[-1] == "CR")
    assert in_transit(rig) == {}


@pytest.mark.parametrize("data", [[KE_140] * 21, [KE_140, 0x10], [0]])
def test_an_order_that_cannot_be_filled_is_void(data):
    rig = docked_station()
    tell(rig, "TF")
    assert tell(rig, "SO", *data) == ["SV"]
    assert_frozen(rig, 10)


@pytest.mark.parametrize("command", ["GR", "SO", "SI", "TF", "DL", "CC", "TH", "UD", "UR"])
def test_out_of_sequence_is_reported_and_changes_nothing(command):
    rig = staged()
    assert tell(rig, command, *[CHARGE] * (command[0] == "S")) == []
    assert warnings(rig) == [f"ignored {command}, which is out of sequence"]
    assert_frozen(rig, 5)
    assert tell(rig, "GO", then=15) + tell(rig, "GO", then=15) == ["CC"]


def test_an_emergency_goes_before_what_arrived_with_it():
    rig = staged()
    rig.feed(frame("GO") + frame("BA"))
    rig.run(20)
    assert "drive the piece into the port" not in states(rig)
    assert rig.latest("pieces")["delivered"] == {}


def test_a_silent_receiver_times_out_with_the_pieces_put_away():
    rig = staged()
    tell(rig, "GO")
    status = rig.finish(rig.serving, 120)
    assert status["status"] == "timed_out"
    assert "98 in cells, none in transit, 2 delivered, 0 received" in status["detail"]
    assert said(rig)[-1] == "FE"


def test_an_error_stops_all_equipment():
    rig = staged(options={"jam_at_piece": 2})
    assert tell(rig, "GO", then=10) == ["FE"]
    status = rig.status(rig.serving)
    assert status["status"] == "failed"
    assert "a charge has jammed at the conveyors" in status["detail"]
    assert tell(rig, "CS") + tell(rig, "TF") == ["FE"]
    assert_frozen(rig)
    assert do(rig, "take_inventory")["charge"] == 40
    assert in_transit(rig) == {}


@pytest.mark.parametrize(
    ("operation", "reason"),
    [
        (Carry(Carried("ke_140", 0), "cell", "lift_table"), "must be level_1"),
        (Carry(Carried("charge", 0), "cell", "lift_table"), "there is no charge"),
        (Carry(Carried("ke_120", 100), "receiver", "port"), "must be open"),
        (Move("door", "open"), "must be closed"),
    ],
)
def test_the_model_refuses_what_would_do_damage(operation, reason):
    with pytest.raises(Failed, match=reason):
        stowed().driver.resupply.equipment.start(operation)


def test_one_function_at_a_time():
    rig = staged()
    for name in ("unstow", "dock", "take_inventory", "undock", "stow", "arm", "restock"):
        with pytest.raises(Refused, match="transfer is in progress"):
            rig.command(name)


def test_a_whole_visit_with_the_simulated_receiver():
    rig = Rig(FarsStation)
    rig.acquire()
    approach(rig)
    do(rig, "dock")
    serving = rig.command("serve")
    rig.run_until(lambda: rig.latest("pieces")["received"].get("charge") == 4, 200)
    rig.run_until(lambda: rig.latest("handling")["function"] is None)
    do(rig, "undock")
    assert rig.status(serving)["result"] == rig.published("telemetry/inventory")[0]
    rig.hold(2.3, "arm", extension=-1)
    do(rig, "stow")
    assert rig.latest("handling")["clam_shell"] == "closed"


def test_halt_finishes_the_state_and_resume_goes_on():
    rig = docked_station()
    tell(rig, "TF")
    tell(rig, "SO", KE_140)
    rig.run_until(lambda: steps(rig)[-1:] == [CYCLE[4]])
    do(rig, "halt")
    rig.run(1)
    assert in_transit(rig) == {"lift_table": "ke_140"}
    assert_frozen(rig)
    do(rig, "resume")
    assert tell(rig, "GI", then=10) == ["CC"]


def test_single_step_takes_one_state_for_each_resume():
    rig = docked_station()
    do(rig, "single_step", on=True)
    tell(rig, "TF")
    tell(rig, "SO", KE_140)
    for taken in range(1, 11):
        assert_frozen(rig, 2)
        do(rig, "resume")
        rig.run(2)
        assert steps(rig) == CYCLE[:taken]  # The last is the one that it waits to begin.
    do(rig, "single_step", on=False)
    assert_frozen(rig, 5)
    do(rig, "resume")
    assert tell(rig, "GI", then=10) == ["CC"]


def test_resume_does_not_undo_a_stop():
    rig = staged()
    do(rig, "halt")
    tell(rig, "GO")
    rig.request("stop")
    with pytest.raises(Refused, match="nothing is halted"):
        rig.command("resume")
    assert_frozen(rig)


def test_a_breakaway_lets_go_through_a_halt_and_puts_nothing_away():
    rig = staged()
    do(rig, "halt")
    assert tell(rig, "BA", then=1) == ["BA"]
    assert rig.latest("handling")["latches"] == "open"
    assert_frozen(rig)
