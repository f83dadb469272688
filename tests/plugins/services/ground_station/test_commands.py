import struct

import pytest

from gateway.client import StopReport, TimedOut, Unreachable
from tests.end_to_end.stations import STATION_SYSTEM, mavlink
from tests.plugins.services.ground_station.bench import HEARTBEAT, SYSTEM, status

ACCEPTED, DENIED, UNSUPPORTED, FAILED, IN_PROGRESS = 0, 2, 3, 4, 5
SET_MODE_MESSAGE, LOITER, SET_MODE, PAUSE, ARM, INTERVAL, REQUEST = 11, 17, 176, 193, 400, 511, 512
STOPPED = StopReport(True, motion="stopped")


def send(station, command, *values):
    if command == SET_MODE_MESSAGE:
        station.mav.set_mode_send(SYSTEM, *values)
    else:
        station.order(command, *values)


@pytest.mark.parametrize(
    ("kind", "command", "values"),
    [
        ("rover", SET_MODE, (1, 4)),
        ("boat", SET_MODE, (129, 5)),
        ("rover", SET_MODE_MESSAGE, (1, 4)),
        ("sub", SET_MODE, (1, 2)),
        ("sub", SET_MODE_MESSAGE, (1, 16)),
        ("rover", PAUSE, (0,)),
        ("sub", LOITER, ()),
    ],
)
def test_a_hold_is_a_stop_and_is_accepted_only_once_it_has_worked(bench, kind, command, values):
    bench.report("status", **status(kind))
    send(bench.station, command, *values)
    stop = bench.request("stop")
    ack = bench.station.expect("COMMAND_ACK", command=command)
    assert (ack.result, ack.target_system) == (IN_PROGRESS, STATION_SYSTEM)
    stop.reply.set_result(STOPPED)
    assert bench.station.result(command) == ACCEPTED


@pytest.mark.parametrize(
    ("kind", "command", "values"),
    [
        ("rover", SET_MODE, (1, 10)),
        ("rover", SET_MODE, (0, 4)),
        ("sub", SET_MODE, (1, 4)),  # The rover's hold is the sub's guided.
        ("aircraft", SET_MODE_MESSAGE, (1, 5)),
        ("rover", PAUSE, (1,)),
        ("rover", ARM, (0,)),
        ("rover", 65000, ()),
    ],
)
def test_anything_else_is_denied_with_a_reason(bench, kind, command, values):
    bench.report("status", **status(kind))
    send(bench.station, command, *values)
    assert bench.station.result(command) == DENIED
    assert bench.kinds() == ["COMMAND_ACK", "STATUSTEXT"]
    assert bench.gateway.asked.empty()


@pytest.mark.parametrize(
    ("outcome", "result", "words"),
    [
        (StopReport(True, motion="stopping"), FAILED, "NOT seen to stop"),
        (StopReport(True, motion="commanded"), FAILED, "drives on"),
        (StopReport(False, declined=True, motion="idle"), DENIED, "no stop for this vehicle"),
        (Unreachable("no answer"), FAILED, "may NOT have been sent"),
    ],
)
def test_a_stop_that_has_not_worked_is_not_accepted(bench, outcome, result, words):
    bench.station.mav.command_int_send(SYSTEM, 0, 0, PAUSE, 0, 0, *[0] * 7)
    reply = bench.request("stop").reply
    (reply.set_exception if isinstance(outcome, Exception) else reply.set_result)(outcome)
    assert bench.station.result(PAUSE) == result
    assert words in bench.station.expect("STATUSTEXT").text


def test_repeats_share_a_stop_and_a_later_hold_gets_its_own(bench):
    for _ in range(2):
        for _ in range(20):
            bench.station.order(PAUSE, 0)
        bench.settle()
        stop = bench.request("stop")
        assert bench.gateway.asked.empty()
        stop.reply.set_result(STOPPED)
        assert bench.station.result(PAUSE) == ACCEPTED


def test_a_hold_for_another_vehicle_is_left_alone(bench):
    bench.station.order(PAUSE, 0, system=SYSTEM + 1)
    assert bench.kinds() == []
    assert bench.gateway.asked.empty()


def test_sticks_and_targets_are_dropped_with_one_text_each(bench):
    mav = bench.station.mav
    for _ in range(20):
        bench.station.beat()
        mav.manual_control_send(SYSTEM, 0, 0, 1000, 0, 0)
        mav.rc_channels_override_send(SYSTEM, 0, *[1900] * 8)
        mav.set_position_target_local_ned_send(0, SYSTEM, 0, 1, 0, *[1] * 11)
    assert [message.text.removeprefix("Gateway: dropped ") for message in bench.settle()] == [
        "MANUAL_CONTROL", "RC_CHANNELS_OVERRIDE", "SET_POSITION_TARGET_LOCAL_NED",
    ]  # fmt: skip
    assert bench.gateway.asked.empty()


def test_the_version_is_the_autopilots_without_ftp_and_is_asked_once(bench):
    station = bench.station
    station.order(REQUEST, mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION)
    request = bench.request("request_message")
    assert request.args == {"name": "autopilot_version"}
    request.reply.set_result({"capabilities": 0x2F, "flight_sw_version": 99})
    assert station.result(REQUEST) == ACCEPTED
    station.order(mavlink.MAV_CMD_REQUEST_AUTOPILOT_CAPABILITIES, 1)
    station.mav.autopilot_version_request_send(SYSTEM, 0)
    for _ in range(3):
        station.expect("AUTOPILOT_VERSION", capabilities=0x0F, flight_sw_version=99)
    assert bench.gateway.asked.empty()


def test_a_message_that_the_autopilot_does_not_give_is_not_made_up(bench):
    station = bench.station
    station.order(mavlink.MAV_CMD_GET_HOME_POSITION)
    bench.request("request_message").reply.set_exception(TimedOut("no home yet"))
    assert station.result(mavlink.MAV_CMD_GET_HOME_POSITION) == FAILED
    assert station.command(REQUEST, mavlink.MAVLINK_MSG_ID_VFR_HUD) == UNSUPPORTED
    assert set(bench.kinds()) == {"COMMAND_ACK"}
    bench.report("vfr_hud", heading=90)
    bench.report("heartbeat", **HEARTBEAT)
    assert station.command(REQUEST, mavlink.MAVLINK_MSG_ID_HEARTBEAT) == UNSUPPORTED
    assert station.command(REQUEST, mavlink.MAVLINK_MSG_ID_VFR_HUD) == ACCEPTED
    station.expect("VFR_HUD", heading=90)


def test_a_rate_is_accepted_only_if_it_is_already_so(bench):
    station, hud = bench.station, mavlink.MAVLINK_MSG_ID_VFR_HUD
    assert station.command(INTERVAL, hud, 1e7) == DENIED
    assert station.command(INTERVAL, hud, -1) == ACCEPTED
    bench.report("vfr_hud")
    bench.report("vfr_hud")
    assert station.command(INTERVAL, hud, 1e7) == ACCEPTED
    assert station.command(INTERVAL, hud, 1) == DENIED
    assert station.command(INTERVAL, hud, -1) == DENIED
    station.order(mavlink.MAV_CMD_GET_MESSAGE_INTERVAL, hud)
    assert 1 < station.expect("MESSAGE_INTERVAL", message_id=hud).interval_us < 3e6


@pytest.mark.parametrize(
    ("opcode", "answer"),
    [(4, [129, 1, 4, 10]), (6, [129, 1, 6, 9]), (2, [128, 0, 2, 0])],
    ids=["open: not found", "create: protected", "reset: done"],
)
def test_ftp_is_refused(bench, opcode, answer):
    request = struct.pack("<HBB", 0xFFFF, 0, opcode).ljust(251, b"\0")
    bench.station.mav.file_transfer_protocol_send(0, SYSTEM, 0, request)
    payload = bench.station.expect("FILE_TRANSFER_PROTOCOL").payload
    assert payload[:2] == [0, 0]
    assert [*payload[3:6], payload[12]] == answer


def test_a_forced_disarm_is_denied_and_stops_the_vehicle(bench):
    send(bench.station, ARM, 0, 21196)
    assert bench.station.result(ARM) == DENIED
    assert bench.request("stop")
