import math

import pytest

from gateway.client import StopReport, TimedOut
from tests.end_to_end.stations import mavlink

LIST = {"parameters": {"B": 0.5, "A": 2, "C": 3}, "types": {"B": 9, "A": 2, "C": 6}}
ITEM = {"frame": 3, "command": 16, "param4": None, "x": -353632610, "y": 1491652300, "z": 0.0}


def echo(bench, name, value, index=0xFFFF, count=3):
    fields = {"param_id": name, "param_value": value, "param_type": LIST["types"][name]}
    bench.report("param_value", **fields, param_index=index, param_count=count)


def values(messages):
    return [(m.param_id, m.param_value, m.param_type, m.param_index) for m in messages]


def read_list(bench):
    bench.station.mav.param_request_list_send(0, 0)
    bench.request("list_parameters").reply.set_result(LIST)
    bench.station.expect("PARAM_VALUE", param_id="C")
    bench.settle()


def count_mission(bench, count, kind=0):
    bench.station.mav.mission_request_list_send(0, 0, kind)
    request = bench.request("download_mission")
    request.reply.set_result({"items": [ITEM | {"seq": number} for number in range(count)]})
    assert bench.station.expect("MISSION_COUNT", mission_type=kind).count == count
    return request.args


def test_a_slow_list_is_passed_on_as_it_comes_and_then_completed(bench):
    for _ in range(3):
        bench.station.mav.param_request_list_send(0, 0)
    request = bench.request("list_parameters")
    echo(bench, "A", 2, index=1)
    echo(bench, "C", 3)  # The gateway's own reading, with no index.
    assert values(bench.settle()) == [("A", 2, 2, 1)]
    request.reply.set_result(LIST)
    bench.station.expect("PARAM_VALUE", param_id="C")
    assert values(bench.settle()) == [("B", 0.5, 9, 0), ("C", 3, 6, 2)]
    assert bench.gateway.asked.empty()


def test_a_list_once_read_serves_every_station_by_index_and_by_name(bench):
    read_list(bench)
    other = bench.join()
    assert [each.param_id for each in other.parameters()] == ["B", "A", "C"]
    for name, index in ((b"", 2), (b"a", -1), (b"", 3)):
        bench.station.mav.param_request_read_send(0, 0, name, index)
    assert values(bench.settle()) == [("C", 3, 6, 2), ("A", 2, 2, 1)]
    assert bench.gateway.asked.empty()


def test_a_change_by_the_holder_is_shown_and_its_mere_reading_is_not(bench):
    read_list(bench)
    echo(bench, "A", 2)
    echo(bench, "B", 4)
    assert values(bench.settle()) == [("B", 4, 9, 0)]
    assert bench.station.parameters()[0].param_value == 4


@pytest.mark.parametrize("cause", ["link", "count"])
def test_the_list_is_read_again_when_it_may_have_changed(bench, cause):
    read_list(bench)
    echo(bench, "A", 2)
    if cause == "link":
        bench.publish("link", {"link": "down"})
        bench.publish("link", {"link": "up"})
    else:
        echo(bench, "A", 2, count=4)
    read_list(bench)


def test_setting_is_answered_with_the_value_on_board_even_if_its_type_comes_late(bench):
    bench.station.mav.param_set_send(0, 0, b"A", 7, 2)
    request = bench.request("get_parameter")
    assert request.args == {"name": "A"}
    request.reply.set_result({"name": "A", "value": 2})
    assert [text.text for text in bench.settle()] == ["Gateway: read-only; parameter not set"]
    echo(bench, "A", 2)
    assert values([bench.station.expect("PARAM_VALUE")]) == [("A", 2, 2, 0xFFFF)]


def test_a_flood_of_questions_takes_six_queries_and_does_not_hold_up_a_stop(bench):
    mav = bench.station.mav
    for number in range(200):
        mav.param_request_read_send(0, 0, b"NAME_%d" % number, -1)
        mav.param_request_read_send(0, 0, b"", number)
        mav.mission_request_list_send(0, 0, number % 3)
        bench.station.order(mavlink.MAV_CMD_REQUEST_MESSAGE, (49, 148, 242)[number % 3])
        bench.settle()
    assert bench.gateway.asked.qsize() == 6
    bench.gateway.asked.queue.clear()
    bench.station.order(mavlink.MAV_CMD_DO_PAUSE_CONTINUE, 0)
    bench.request("stop").reply.set_result(StopReport(True, motion="stopped"))
    assert bench.station.result(mavlink.MAV_CMD_DO_PAUSE_CONTINUE) == mavlink.MAV_RESULT_ACCEPTED


@pytest.mark.parametrize(("number", "kind"), [(0, "mission"), (1, "fence"), (2, "rally")])
def test_each_list_is_read_in_either_form(bench, number, kind):
    station = bench.station
    bench.report("mission_current", seq=1, total=2)
    assert count_mission(bench, 2, number) == {"kind": kind}
    station.mav.mission_request_int_send(0, 0, 1, number)
    item = station.expect("MISSION_ITEM_INT", seq=1, mission_type=number)
    assert (item.x, item.current, math.isnan(item.param4)) == (ITEM["x"], kind == "mission", True)
    station.mav.mission_request_send(0, 0, 0, number)
    assert station.expect("MISSION_ITEM", seq=0).x == pytest.approx(-35.363261)
    station.mav.mission_request_int_send(0, 0, 2, number)
    station.expect("MISSION_ACK", type=mavlink.MAV_MISSION_INVALID_SEQUENCE)


def test_an_upload_by_the_holder_spoils_the_cache_but_not_a_download_under_way(bench):
    count_mission(bench, 3)
    bench.station.mav.mission_request_list_send(0, 0, 0)
    bench.station.expect("MISSION_COUNT", count=3)
    bench.report("mission_ack", type=0)
    bench.station.mav.mission_request_int_send(0, 0, 2, 0)
    bench.station.expect("MISSION_ITEM_INT", seq=2)
    assert bench.gateway.asked.empty()
    count_mission(bench, 1)


def test_a_mission_that_cannot_be_read_is_not_shown_as_empty(bench):
    bench.station.mav.mission_request_list_send(0, 0, 0)
    bench.request("download_mission").reply.set_exception(TimedOut("no answer"))
    bench.station.expect("MISSION_ACK", type=mavlink.MAV_MISSION_ERROR)
    assert "MISSION_COUNT" not in bench.kinds()


def test_every_way_of_changing_a_mission_is_denied(bench):
    mav = bench.station.mav
    mav.mission_count_send(0, 0, 3, 1)
    mav.mission_clear_all_send(0, 0, 0)
    mav.mission_write_partial_list_send(0, 0, 1, 2, 0)
    mav.mission_item_int_send(0, 0, 0, 3, 16, 2, *[0] * 8)  # Mission Planner's "go to here".
    acks = [(m.type, m.mission_type) for m in bench.settle() if m.get_type() == "MISSION_ACK"]
    assert acks == [(mavlink.MAV_MISSION_DENIED, kind) for kind in (1, 0, 0, 0)]
    assert bench.gateway.asked.empty()
