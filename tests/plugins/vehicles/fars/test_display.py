"""What the operator sees and sets: the messages, each piece's place, and the floor."""

import itertools

import pytest
import shapely

from gateway.errors import Refused
from tests.plugins.vehicles.fars.pair import ROUND, Pair, do, docked_station, tell
from tests.plugins.vehicles.fars.station_rig import staged, stowed


def test_both_ends_log_every_message_in_words():
    pair = Pair().dock()
    do(pair.receiver, "inventory")
    do(pair.receiver, "transfer", pieces=ROUND)
    for rig in (pair.receiver, pair.station):
        log = do(rig, "messages")
        assert log == rig.published("telemetry/message")
        letters = {"receiver": "T", "station": "F"}
        assert [f"{letters[each['sender']]}:{each['command']}" for each in log] == pair.log
        texts = {each["command"]: each["text"] for each in log}
        assert texts["SO"] == "a whole order: ke_140, charge"
        assert "40 charge, 0 empty_140, 20 empty_120" in texts["VI"]


def test_the_log_keeps_the_latest_200_with_what_was_garbled_or_ignored():
    rig = docked_station()
    for _ in range(100):
        tell(rig, "RI")
    rig.feed(b"noise")
    rig.run(0.3)
    tell(rig, "FE", 7)
    tell(rig, "SI", 0x10)
    rig.release()
    log = do(rig, "messages")
    assert (len(log), log[-1]["number"]) == (200, 207)
    assert [each["text"] for each in log[-5:-1]] == [
        "garbled",
        "the last message was garbled",
        "the station has stopped: code 7",
        "an order for one piece: unknown codes 10",
    ]


@pytest.mark.parametrize("direction", ["transfer", "download"])
@pytest.mark.parametrize("singly", [False, True])
def test_each_piece_is_followed_along_its_way(direction, singly):
    pair = Pair({"load": {"ke_140": 5, "charge": 5}}).dock()
    do(pair.receiver, direction, pieces=ROUND, one_at_a_time=singly)
    reports = [each["pieces"] for each in pair.station.published("telemetry/shipment")]
    way = ["cell", "lift_table", "conveyors", "port", "receiver"]
    way = way if direction == "transfer" else way[::-1]
    for number in range(2):
        places = (pieces[number]["at"] for pieces in reports if len(pieces) > number)
        assert [at for at, _ in itertools.groupby(places)] == way
    cell = 1 if direction == "transfer" else 6
    assert [(each["carousel"], each["cell"]) for each in reports[-1]] == [(1, cell), (4, cell)]


def test_pieces_left_out_are_shown_after_a_restart():
    rig = staged()
    rig.restart()
    places = {each["piece"]: each["at"] for each in rig.latest("shipment")["pieces"]}
    assert places == {"ke_140": "conveyors", "charge": "lift_table"}


def test_the_diagram_shows_each_piece_where_it_is():
    pair = Pair({"load": {"ke_140": 1, "charge": 1}}).dock()
    do(pair.receiver, "transfer", pieces=ROUND)

    def places(layers, piece):
        return [
            part["label"]
            for shape in layers[piece]
            for part in layers["equipment"]
            if shapely.Polygon(part["points"]).distance(shapely.Point(*shape["points"])) < 0.02
        ]

    reports = [each["layers"] for each in pair.station.published("telemetry/shapes")]
    for piece, carousel in (("ke_140", "1"), ("charge", "4")):
        way = [at for at, _ in itertools.groupby(places(layers, piece) for layers in reports)]
        assert way == [[carousel], ["lift_table"], ["conveyors"], ["port"], []]


def turned(rig, **effort):
    before = rig.latest("arm")["joints"]["floor"]
    rig.hold(1, "arm", **effort)
    rig.command("arm")
    return rig.latest("arm")["joints"]["floor"] - before


def test_the_floor_has_two_speeds():
    rig = stowed()
    do(rig, "unstow")
    assert turned(rig, floor=1) == pytest.approx(10)
    do(rig, "floor_speed", mode="slow")
    assert turned(rig, floor=-0.5, shoulder=1) == pytest.approx(-1)
    assert rig.latest("arm")["joints"]["shoulder"] == pytest.approx(5)


def test_the_brake_stops_the_floor_alone_and_its_release_moves_nothing():
    rig = stowed()
    do(rig, "unstow")
    rig.command("arm", floor=1, shoulder=1)
    rig.run(0.1)
    do(rig, "floor_brake", state="set")
    do(rig, "floor_brake", state="released")
    rig.run(2)
    joints = rig.latest("arm")["joints"]
    assert (joints["floor"], joints["shoulder"]) == pytest.approx((1, 2.5), abs=0.1)
    do(rig, "floor_brake", state="set")
    with pytest.raises(Refused, match="brake is set"):
        rig.command("arm", floor=1)


def test_a_setting_does_not_bring_back_an_expired_setpoint():
    rig = stowed()
    do(rig, "unstow")
    rig.command("arm", floor=1, shoulder=1)
    rig.run(2)
    do(rig, "floor_speed", mode="slow")
    assert not rig.driver.resupply.equipment.moving


def test_the_floors_settings_survive_a_restart():
    rig = stowed()
    do(rig, "floor_speed", mode="slow")
    do(rig, "floor_brake", state="set")
    rig.restart()
    assert rig.latest("floor") == {"speed": "slow", "brake": "set"}
