import pytest

from gateway.errors import BadArgs, ConfirmRequired, Refused
from gateway.testing import Rig
from plugins.vehicles.fars.driver import Fars
from tests.plugins.vehicles.fars.pair import ROUND, Pair, do, frame, said, tell, warnings


@pytest.fixture
def rig():
    """A receiver whose station is played by the test."""
    rig = Rig(Fars, sim=None)
    rig.acquire()
    tell(rig, "FH")
    return rig


def simulated(**query):
    rig = Rig(Fars, sim=query)
    rig.acquire()
    rig.run(0.5)
    return rig


def accepted(rig, direction="transfer", pieces=ROUND * 3):
    job = rig.command(direction, pieces=pieces)
    rig.run(0.1)
    assert tell(rig, "CR") == ["SO"]
    tell(rig, "TR" if direction == "transfer" else "DR")
    return job


def counts(rig):
    order = rig.latest("order")
    return order["status"], order["confirmed"], order["unconfirmed"], order["not_moved"]


def test_inventory_reads_vi_without_a_lease_and_during_an_estop(rig):
    rig.release()
    rig.request("estop")
    first, second = rig.command("inventory"), rig.command("inventory")
    rig.run(0.3)
    assert said(rig) == ["TH", "TE", "RI"]
    rig.feed(bytes.fromhex("53 0D 56 49 01 02 03 FF 05 06 07 FF 15 00"))
    assert rig.finish(first)["result"] == rig.finish(second)["result"] == {
        "ke_140": 1, "he_140": 2, "ke_120": 3, "he_120": 0, "charge": 5,
        "empty_140": 6, "empty_120": 7, "empty_charge": 0,
    }  # fmt: skip


@pytest.mark.long
def test_39_rounds_take_under_ten_minutes_with_progress_for_each_piece():
    rig = simulated()
    began = rig.now
    result = do(rig, "transfer", pieces=ROUND * 20 + ["he_140", "charge"] * 19)
    assert 9 * 60 < rig.now - began < 10 * 60
    assert (result["confirmed"], said(rig).count("GO")) == (78, 39)
    assert rig.latest("simulated_pieces")["delivered"] == {"ke_140": 20, "he_140": 19, "charge": 39}
    details = [event["detail"] for event in rig.published("command")]
    pieces = [int(detail.split()[1]) for detail in details if detail.startswith("piece ")]
    assert pieces == list(range(1, 79))


def test_the_station_keeps_up_when_each_piece_is_half_a_turn_from_the_last():
    rig = simulated()
    pieces = ["ke_120", "he_120"] * 10
    began = rig.now
    do(rig, "transfer", pieces=pieces)
    assert rig.now - began < len(pieces) * 7.5


def test_a_void_order_names_what_is_lacking_and_moves_nothing():
    rig = simulated(ke_140=1, charge=0)
    status = rig.finish(rig.command("transfer", pieces=ROUND * 3))
    assert status["status"] == "failed"
    assert "the station lacks 2 ke_140, 3 charge" in status["detail"]
    assert rig.latest("order")["lacking"] == {"ke_140": 2, "charge": 3}
    assert counts(rig) == ("failed", 0, 0, 6)
    rig.run(60)
    assert said(rig)[-1] == "CS", "the station was left waiting for an order"
    assert rig.latest("simulated_handling")["error"] is None


def test_one_at_a_time_a_void_comes_after_the_pieces_that_could_be_had():
    rig = simulated(he_120=1)
    status = rig.finish(rig.command("transfer", pieces=["he_120"] * 3, one_at_a_time=True))
    assert "lacks 1 he_120" in status["detail"]
    assert counts(rig) == ("failed", 1, 0, 2)


def test_an_open_transfer_is_cancelled_before_a_download():
    rig = simulated()
    do(rig, "prepare", direction="transfer")
    do(rig, "download", pieces=["ke_120"])
    assert said(rig) == ["TH", "TF", "CS", "DL", "SO"]


def test_the_last_single_piece_is_never_claimed_as_confirmed():
    result = do(simulated(), "transfer", pieces=ROUND, one_at_a_time=True)
    assert (result["confirmed"], result["unconfirmed"], result["not_moved"]) == (1, 1, 0)


def test_an_answer_that_ce_drew_confirms_no_single_piece(rig):
    job = rig.command("transfer", pieces=["charge"] * 3, one_at_a_time=True)
    rig.run(0.3)
    assert tell(rig, "CR") + tell(rig, "TR", then=8) == ["SI", "GI", "SI"]
    rig.feed(b"?")  # The second TR, or else the station's CE for the second SI.
    rig.run(0.3)
    assert tell(rig, "TR", then=8) + tell(rig, "TR", then=8) == ["GI", "SI", "GI", "CC"]
    assert rig.status(job)["final"]
    assert counts(rig) == ("done", 0, 3, 0)


def test_silence_in_a_transfer_times_out_with_an_account(rig):
    status = rig.finish(accepted(rig), 120)
    assert status["status"] == "timed_out"
    assert "0 confirmed, 6 unconfirmed, 0 not moved" in status["detail"]
    assert said(rig)[-4:] == ["GO", "GO", "GO", "CS"]


def test_silence_in_a_download_times_out_with_an_account(rig):
    job = accepted(rig, "download")
    for _ in range(3):
        tell(rig, "GI", then=5)
    assert rig.finish(job)["status"] == "timed_out"
    assert counts(rig) == ("timed_out", 2, 1, 3)


@pytest.mark.parametrize("name", ["inventory", "transfer", "undock", "breakaway"])
def test_an_unanswered_command_times_out(rig, name):
    job = rig.command(name, **({"pieces": ROUND} if name == "transfer" else {}))
    rig.run(0.5)
    assert rig.status(job)["status"] == "sent"
    assert rig.finish(job)["status"] == "timed_out"


@pytest.mark.parametrize("command", ["CR", "TR", "DR", "SV", "CC", "GI", "GR", "UD"])
def test_out_of_sequence_is_reported_and_changes_nothing(rig, command):
    before = rig.request("state")["telemetry"]
    assert tell(rig, command) == []
    assert warnings(rig) == [f"ignored {command}, which is out of sequence"]
    assert rig.request("state")["telemetry"] == before


def test_out_of_sequence_does_not_disturb_an_order(rig):
    job = accepted(rig, pieces=ROUND)
    assert tell(rig, "SV") == tell(rig, "GI") == tell(rig, "UR") == []
    assert len(warnings(rig)) == 3
    tell(rig, "CC")
    assert rig.status(job)["status"] == "done"


def test_a_go_that_noise_draws_twice_is_counted_at_both_ends():
    pair = Pair().dock()
    pair.receiver.command("transfer", pieces=ROUND * 3)
    pair.station.run_until(lambda: "T:GO" in pair.log)
    pair.station.run(1)
    pair.station.feed(b"?")
    pair.station.run(1)
    assert pair.log[-3:] == ["T:GO", "F:CE", "T:GO"]
    assert counts(pair.receiver) == ("running", 0, 4, 2)
    pair.station.run(60)
    assert counts(pair.receiver) == ("done", 6, 0, 0)
    assert do(pair.receiver, "inventory")["charge"] == 37


@pytest.mark.parametrize("ending", ["CC", "FE", "stop", "estop"])
def test_ce_cannot_draw_a_call_once_its_order_has_ended(rig, ending):
    accepted(rig)
    assert said(rig)[-1] == "GO"
    (rig.request if ending.islower() else lambda command: tell(rig, command))(ending)
    rig.run(0.3)
    repeats = {"stop": {"CS", "RI"}, "estop": {"TE", "RI"}}.get(ending, set())
    assert set(tell(rig, "CE", then=60)) == repeats


def test_a_cancel_leaves_an_account(rig):
    job = accepted(rig)
    rig.request("cancel", lease=rig.lease, command=job["command"])
    assert counts(rig) == ("cancelled", 0, 2, 4)


def test_fe_may_carry_a_code(rig):
    job = accepted(rig)
    tell(rig, "FE", 42)
    assert "(FE, code 42)" in rig.status(job)["detail"]


def test_only_breakaway_overtakes_an_order_and_it_needs_no_confirmation(rig):
    job = accepted(rig)
    for name, args in [("transfer", {"pieces": ROUND}), ("undock", {})]:
        with pytest.raises(Refused, match="transfer is in progress"):
            rig.command(name, **args)
    parting = rig.request("command", name="breakaway", lease=rig.lease)
    assert rig.sent[-1] == (rig.now, frame("BA"))
    assert tell(rig, "BA", then=60) == []
    assert (rig.status(job)["status"], rig.status(parting)["status"]) == ("cancelled", "done")
    with pytest.raises(Refused, match="undocked"):
        rig.command("transfer", pieces=ROUND)


def test_the_stations_ba_is_answered_once(rig):
    job = accepted(rig)
    assert (tell(rig, "BA"), tell(rig, "BA", then=5)) == (["BA"], [])
    assert "breaking away" in rig.status(job)["detail"]
    assert tell(rig, "CE") == [], "so late a repeat could part the next docking"
    assert (tell(rig, "FH"), tell(rig, "BA")) == (["TH"], ["BA"])


def test_a_refused_breakaway_warns_of_the_latches(rig):
    job = rig.command("breakaway")
    tell(rig, "FE")
    assert "latches may still be closed" in rig.status(job)["detail"]


def test_ur_waits_for_an_operator_when_there_is_none(rig):
    rig.release()
    assert tell(rig, "UR") == []
    assert rig.latest("docking") == {"state": "docked", "undock_requested": True}
    rig.acquire()
    with pytest.raises(ConfirmRequired):
        rig.request("command", name="undock", lease=rig.lease)
    do(rig, "undock")
    assert said(rig) == ["TH", "UD"]


def test_ur_is_not_granted_in_an_estop_nor_late(rig):
    rig.request("estop")
    assert set(tell(rig, "UR", then=10)) <= {"TE", "RI"}
    rig.request("reset")
    rig.command("undock")
    rig.run(0.6)
    assert said(rig)[-1] == "UR"


@pytest.mark.parametrize("pieces", [[], ["charge"] * 251, ["fuel"], "charge"])
def test_bad_orders_send_nothing(rig, pieces):
    with pytest.raises(BadArgs, match="pieces"):
        rig.command("transfer", pieces=pieces)
    assert said(rig) == ["TH"]


@pytest.mark.parametrize("parting", ["undock", "breakaway"])
def test_the_simulator_docks_again(parting):
    rig = simulated()
    do(rig, parting)
    rig.run(8)
    assert rig.latest("simulated_handling")["latches"] == "open"
    rig.run_until(lambda: rig.latest("docking")["state"] == "docked")
    assert do(rig, "transfer", pieces=ROUND)["confirmed"] == 2
