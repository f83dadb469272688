from types import SimpleNamespace

import pytest

from tests.plugins.vehicles.fars.appendix_c import LOAD, ROUNDS, SEQUENCES
from tests.plugins.vehicles.fars.pair import Pair, do

# The report's sequences end at a stop. The gateway then repeats it, which is our own addition.
REPEATS = {"F:FE": {"F:FE"}} | {stop: {stop, "T:RI", "F:VI"} for stop in ("T:CS", "T:TE")}


def operator(rig):
    return SimpleNamespace(
        start=rig.command,
        outcome=rig.finish,
        run=lambda name, **args: do(rig, name, **args),
        request=rig.request,
        latest=rig.latest,
    )


@pytest.mark.long
@pytest.mark.parametrize("number", SEQUENCES)
def test_appendix_c_message_for_message(number):
    script, messages = SEQUENCES[number]
    pair = Pair({"load": LOAD})
    pair.channel = lambda sender, data: data if pair.log.count("F:FH") > 1 else b""
    pair.dock()
    receiver, station = operator(pair.receiver), operator(pair.station)
    wait = pair.station.run_until
    script(SimpleNamespace(receiver=receiver, station=station, wait=wait, heard=lambda: pair.log))
    pair.station.run(60)
    expected = ["F:FH", "F:FH", "T:TH", *messages]
    assert pair.log[: len(expected)] == expected
    assert set(pair.log[len(expected) :]) <= REPEATS.get(messages[-1], set())


def test_sequence_vii_from_a_jam():
    pair = Pair({"jam_at_piece": 3}).dock()
    do(pair.receiver, "inventory")
    status = pair.receiver.finish(pair.receiver.command("transfer", pieces=ROUNDS))
    pair.station.run(60)
    assert pair.log[2:] == SEQUENCES["vii"][1]
    assert status["status"] == "failed"
    assert "0 confirmed, 4 unconfirmed, 2 not moved" in status["detail"]
