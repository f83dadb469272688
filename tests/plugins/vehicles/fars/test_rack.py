"""The receiver's 17 cells."""

import pytest

from gateway.errors import BadArgs, ConfigError, Refused
from gateway.testing import Rig
from plugins.vehicles.fars.driver import Fars
from tests.plugins.vehicles.fars.pair import ROUND, Pair, do
from tests.plugins.vehicles.fars.visits import aboard


def docked():
    return Pair(receiver_options={"cells": 17}).dock()


@pytest.mark.long
def test_seventeen_rounds_fit_and_no_more():
    pair = docked()
    with pytest.raises(Refused, match="only the first 34 of these 36"):
        pair.receiver.command("transfer", pieces=ROUND * 18)
    assert pair.log == ["F:FH", "T:TH"]
    do(pair.receiver, "transfer", pieces=["charge", *ROUND * 15, "he_120", "he_140"])
    cells = pair.receiver.latest("cells")
    assert cells["empty"] == 0
    held = [sorted(cell["pieces"]) for cell in cells["cells"]]
    assert held == [["charge", "ke_140"]] * 15 + [["charge", "he_140"], ["he_120"]]
    with pytest.raises(Refused, match="room"):
        pair.receiver.command("transfer", pieces=["charge"])
    do(pair.receiver, "download", pieces=ROUND)
    assert pair.receiver.latest("cells")["empty"] == 1


def test_only_what_is_aboard_can_be_given_back():
    pair = docked()
    with pytest.raises(BadArgs, match="room"):
        pair.receiver.command("restock", ke_120=17, charge=1)
    assert do(pair.receiver, "restock", ke_120=1)["empty"] == 16
    with pytest.raises(Refused, match="hold 1 ke_120, not 2"):
        pair.receiver.command("download", pieces=["ke_120"] * 2)
    result = do(pair.receiver, "download", pieces=["ke_120"], one_at_a_time=True)
    assert (result["confirmed"], pair.receiver.latest("cells")["empty"]) == (1, 17)


def test_a_last_piece_that_a_fade_hides_is_not_done():
    pair = docked()
    pair.channel = lambda _, data: b"" if data[2:4] in (b"GI", b"CC") else data
    job = pair.receiver.command("transfer", pieces=["charge"], one_at_a_time=True)
    assert pair.receiver.finish(job)["status"] == "failed"


@pytest.mark.parametrize("ending", ["stop", "restart"])
def test_the_stations_inventory_settles_an_order_that_was_cut_short(ending):
    pair = docked()
    pair.receiver.command("transfer", pieces=ROUND * 3)
    pair.station.run_until(lambda: pair.station.latest("pieces")["delivered"])
    pair.receiver.request("stop") if ending == "stop" else pair.receiver.restart()
    assert not aboard(pair.receiver) and aboard(pair.receiver, "doubtful")
    pair.receiver.acquire(take=True)
    do(pair.receiver, "prepare", direction="transfer")
    assert (aboard(pair.receiver), aboard(pair.receiver, "doubtful")) == ({"ke_140": 1}, {})


def test_what_a_breakaway_leaves_in_doubt_takes_up_room_until_it_is_counted():
    pair = docked()
    pair.receiver.command("transfer", pieces=ROUND * 3)
    pair.station.run(8)
    do(pair.station, "breakaway")
    do(pair.station, "dock")
    pair.station.command("serve")
    do(pair.receiver, "prepare", direction="transfer")
    assert aboard(pair.receiver, "doubtful") == {"ke_140": 1, "charge": 1}
    with pytest.raises(Refused, match="2 pieces are doubtful, so count them"):
        pair.receiver.command("transfer", pieces=ROUND * 17)
    do(pair.receiver, "restock", ke_140=1)
    assert not aboard(pair.receiver, "doubtful")


def test_a_record_that_does_not_fit_is_left_alone():
    rig = Rig(Fars, {"cells": 17})
    rig.acquire()
    do(rig, "restock", ke_120=17)
    with pytest.raises(ConfigError, match="beyond cell 16"):
        Rig(Fars, {"cells": 16}, store=rig.driver.store)


@pytest.mark.parametrize("singly", [True, False])
def test_a_download_whose_answers_are_lost_leaves_its_pieces_in_doubt(singly):
    pair = docked()
    do(pair.receiver, "transfer", pieces=ROUND)
    pair.channel = lambda _, data: b"" if data[2:4] in (b"DR", b"GI", b"GR", b"CC") else data
    job = pair.receiver.command("download", pieces=ROUND, one_at_a_time=singly)
    assert pair.receiver.finish(job, 300)["status"] == "timed_out"
    received = sum(pair.station.latest("pieces")["received"].values())
    assert (
        0
        < received
        <= sum(len(cell["doubtful"]) for cell in pair.receiver.latest("cells")["cells"])
    )
    assert not singly or received <= pair.receiver.latest("order")["unconfirmed"]
