"""`CS` and `TE` have no answer, and either can be lost."""

import pytest

from tests.plugins.vehicles.fars.pair import ROUND, Pair, do


def transferring(direction="transfer", seconds=25):
    pair = Pair().dock()
    pair.receiver.command(
        direction, pieces=ROUND * 10 if direction == "transfer" else ["charge"] * 9
    )
    pair.station.run(seconds)
    assert pair.station.latest("handling")["function"] == direction
    return pair


@pytest.mark.parametrize("lost", [1, 3, 6])
@pytest.mark.parametrize(("op", "command"), [("stop", b"CS"), ("estop", b"TE")])
def test_a_lost_stop_is_repeated_until_it_is_answered(op, command, lost):
    pair, losses = transferring(), iter(range(lost))
    pair.channel = lambda _, data: b"" if data[2:4] == command and next(losses, -1) >= 0 else data
    pair.receiver.request(op)
    pair.station.run(1 + 2.4 * (lost - 1))
    assert pair.station.latest("handling")["function"] in ("put_away", None)
    pair.station.run_until(lambda: pair.receiver.motion_state == "stopped")
    said = len(pair.log)
    pair.station.run(60)
    assert len(pair.log) == said


@pytest.mark.long
@pytest.mark.parametrize("direction", ["transfer", "download"])
@pytest.mark.parametrize("seconds", range(1, 21))
def test_stopped_is_not_said_while_pieces_are_being_put_away(direction, seconds):
    pair = transferring(direction, seconds)
    assert pair.receiver.request("stop", wait=60)["motion"] == "stopped"
    assert pair.station.latest("handling")["function"] is None


def test_a_station_that_never_answers_raises_an_alarm():
    pair = transferring()
    pair.channel = lambda *_: b""
    assert pair.receiver.request("stop", wait=100)["motion"] == "stopping"
    assert "has not answered" in pair.receiver.published("alarm")[0]["text"]
    assert pair.log[-4:].count("T:CS") >= 1


def test_nothing_is_repeated_to_a_station_that_has_gone():
    pair = Pair().dock()
    do(pair.receiver, "breakaway")
    assert pair.receiver.request("stop", wait=60)["motion"] == "stop_sent"
    assert pair.log.count("T:CS") == 1
