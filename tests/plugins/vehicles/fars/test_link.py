"""Senders, turns and CE, which are the same at both ends."""

import itertools

import pytest

from gateway.testing import Rig
from plugins.vehicles.fars.driver import Fars
from tests.plugins.vehicles.fars.pair import (
    ROUND,
    Pair,
    do,
    docked_station,
    frame,
    said,
    tell,
    warnings,
)

# Appendix B, "Who sends".
BOTH = ["BA", "CC", "CE", "GI", "GR", "UD", "UR"]
TANK_ONLY = ["CS", "DL", "GO", "RI", "SI", "SO", "TE", "TF", "TH"]
FARS_ONLY = ["CR", "DR", "FE", "FH", "SV", "TR", "VI"]
DATA = {"SI": [4], "SO": [4], "VI": [1] * 8}


def receiver():
    return Rig(Fars, sim=None)


@pytest.mark.parametrize("command", BOTH + TANK_ONLY + FARS_ONLY)
@pytest.mark.parametrize(("make", "own"), [(receiver, TANK_ONLY), (docked_station, FARS_ONLY)])
def test_each_message_is_taken_only_from_its_sender(make, own, command):
    rig = make()
    events = len(rig.events)
    answers = tell(rig, command, *DATA.get(command, []))
    assert any("may not send" in warning for warning in warnings(rig)) == (command in own)
    assert "CE" not in answers
    if command in own:
        assert {event.subject for event in rig.events[events:]} == {"wire/rx", "safety"}


@pytest.mark.parametrize("make", [receiver, docked_station])
@pytest.mark.parametrize(
    "damaged",
    [
        "54 05 43 43 DE 00",  # Header.
        "53 04 43 43 DE 00",  # Count: too small for any message.
        "53 06 43 43 DE 00",  # Count: the message ends too soon.
        "53 05 53 49 04 F9 00",  # Count: the message goes on, and has an S in it.
        "53 05 43 43 DF 00",  # Sum.
        "53 05 43 43 DE 01",  # End mark.
        "53 05 58 58 08 00",  # No such command.
    ],
)
def test_a_bad_message_draws_one_ce(make, damaged):
    rig = make()
    already = len(rig.sent)
    for byte in bytes.fromhex(damaged):
        rig.feed(bytes([byte]))
        assert len(rig.sent) == already, "it talked over the peer"
        rig.run(rig.byte_time)
    rig.run(5)
    assert [sent.data for sent in rig.sent[already:]] == [bytes.fromhex("53 05 43 45 E0 00")]


def test_ce_draws_the_last_message_that_was_not_ce_three_times_at_most():
    rig = receiver()
    assert tell(rig, "CE") == []
    assert tell(rig, "FH") == ["TH"]
    rig.feed(b"noise")
    rig.run(0.3)
    assert said(rig) == ["TH", "CE"]
    assert [tell(rig, "CE") for _ in range(5)] == [["TH"]] * 3 + [[]] * 2
    assert warnings(rig) == ["the station cannot read TH after 3 repeats"]


def test_a_late_ce_draws_no_tr_that_could_pass_for_the_next_pieces():
    rig = docked_station()
    assert tell(rig, "TF") + tell(rig, "SI", 4) == ["CR", "TR"]
    assert tell(rig, "CE", then=7) == ["TR"]
    assert tell(rig, "CE") == []


def test_a_line_that_garbles_everything_goes_quiet_and_recovers():
    pair = Pair().dock()
    pair.channel = lambda sender, data: b"?" + data[1:]
    del pair.log[:]
    pair.station.feed(b"?")
    pair.station.run(60)
    assert pair.log == ["F:CE", "T:CE"] * 3
    pair.channel = lambda sender, data: data
    assert do(pair.receiver, "inventory")["charge"] == 40


def test_noise_ahead_of_a_good_message_draws_no_ce():
    rig = receiver()
    rig.feed(b"\xff\x53\x01" + frame("FH"))
    rig.run(1)
    assert said(rig) == ["TH"]


@pytest.mark.parametrize("direction", ["transfer", "download"])
@pytest.mark.parametrize("singly", [False, True])
@pytest.mark.parametrize("damaged", range(6))
def test_ce_mends_any_one_message_of_an_order(direction, singly, damaged):
    pair = Pair({"load": {"ke_140": 5, "charge": 5}}).dock()
    at = len(pair.log) + damaged + 1
    pair.channel = lambda sender, data: data[:-2] + b"\1\0" if len(pair.log) == at else data
    do(pair.receiver, direction, pieces=ROUND * 2, one_at_a_time=singly)
    stock = do(pair.receiver, "inventory")
    assert stock["ke_140"] == stock["charge"] == (3 if direction == "transfer" else 7)
    assert sum(message.endswith("CE") for message in pair.log) == 1


def test_a_message_waits_for_the_peers_frame_to_end_and_so_does_a_stop():
    rig = receiver()
    rig.acquire()
    vi = frame("VI", *[1] * 8)
    rig.feed(vi[:1])
    rig.command("transfer", pieces=ROUND)
    for at in range(1, len(vi)):
        if at == 6:
            rig.vehicle.control.stop(False, "test", "test", None)
        rig.run(rig.byte_time)
        assert rig.sent == []
        rig.feed(vi[at : at + 1])
    assert said(rig) == ["CS"]
    rig.run(10)
    assert set(said(rig)) == {"CS", "RI"}, "the TF that was waiting went out after the stop"


def test_endless_noise_cannot_hold_a_stop_back():
    rig = receiver()
    rig.feed(b"?")
    rig.clock.every(rig.byte_time, lambda: rig.feed(b"?"))
    assert rig.request("estop")["written"]
    assert said(rig) == ["TE"]
    assert rig.sent[0].t < 0.06


def test_the_two_ends_never_talk_at_once():
    pair = Pair().dock()
    do(pair.receiver, "transfer", pieces=ROUND * 2)
    do(pair.receiver, "download", pieces=ROUND, one_at_a_time=True)
    do(pair.receiver, "inventory")
    frames = sorted(pair.receiver.sent + pair.station.sent)
    assert len(frames) > 15
    for (start, data), (following, _) in itertools.pairwise(frames):
        assert following >= start + len(data) / 240
