import math
import random
import socket

import pytest

from plugins.services.ground_station.codec import KINDS, Reader, Writer, build
from plugins.vehicles.mavlink.messages import BY_NAME
from tests.end_to_end.stations import mavlink
from tests.plugins.services.ground_station.bench import COMPONENT, HEARTBEAT, SYSTEM, Bench
from tests.support import PATIENCE_S, free_port


def any_message(name, chance):
    """With random bytes in every field but the texts, which are random letters."""
    fields = BY_NAME[name].decode(chance.randbytes(BY_NAME[name].size))
    for field, value in fields.items():
        if isinstance(value, str):
            fields[field] = "".join(chance.choices("ABC_", k=chance.randrange(2)))
    return fields


def test_every_kind_of_message_survives_the_way_through_the_bus():
    chance = random.Random(1)
    for name in KINDS:
        fields = any_message(name, chance)
        frame = Writer().frame(build(name, fields), 1, 1)
        assert BY_NAME[name].decode(frame[10:-2]) == fields, name


def test_each_component_speaks_under_its_own_id_with_no_gap_in_its_numbers(bench):
    for _ in range(3):
        bench.report("attitude_from_154", roll=None, time_boot_ms=1)
        bench.report("vfr_hud", heading=90)
        bench.report("pose", north=1)
    seen = bench.settle()
    for kind, component in (("ATTITUDE", 154), ("VFR_HUD", COMPONENT)):
        own = [message for message in seen if message.get_type() == kind]
        assert {(m.get_srcSystem(), m.get_srcComponent()) for m in own} == {(SYSTEM, component)}
    assert [message.get_seq() for message in seen[::2]] == [0, 1, 2]
    assert len(seen) == 6
    assert math.isnan(seen[0].roll)


def test_the_gateways_own_dialogues_are_not_shown(bench):
    bench.report("command_ack", command=400, result=0, target_system=0)
    bench.report("param_value", param_id="A", param_value=1, param_count=9, param_index=0xFFFF)
    bench.report("mission_count", count=3)
    bench.report("mission_request_int", seq=0)
    bench.report("mission_ack", type=0)
    bench.report("tunnel", target_system=255)
    bench.report("mission_item_reached", seq=2)
    assert bench.kinds() == ["MISSION_ITEM_REACHED"]


def test_nothing_shows_life_while_the_link_is_down_and_a_late_heartbeat_is_dropped(bench):
    bench.publish("telemetry/heartbeat", HEARTBEAT, age=3)
    bench.report("attitude", time_boot_ms=5000)
    assert bench.kinds() == ["ATTITUDE"]
    bench.publish("link", {"link": "down"})
    bench.report("heartbeat_from_191", **HEARTBEAT)
    station = bench.station
    station.order(mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_ATTITUDE)
    station.mav.timesync_send(0, 1)
    station.order(mavlink.MAV_CMD_DO_PAUSE_CONTINUE, 0)  # The one thing that is still answered.
    station.expect("STATUSTEXT", text="Gateway: link down; the stop is still to be sent")
    assert len(station.seen) == 1
    bench.request("stop")


def test_the_clock_is_the_autopilots_and_is_not_guessed(bench):
    bench.station.mav.timesync_send(0, 11)
    assert bench.kinds() == []
    bench.report("attitude", time_boot_ms=500_000)
    bench.station.mav.timesync_send(0, 12)
    assert 500e9 <= bench.station.expect("TIMESYNC", ts1=12).tc1 < 503e9


def test_noise_hides_no_frame_however_the_stream_is_cut():
    chance = random.Random(2)
    frame = Writer().frame(build("set_mode", {"custom_mode": 4}), 255, 190)
    old = build("set_mode", {"custom_mode": 4}).pack(mavlink.MAVLink(None), force_mavlink1=True)
    for noise in [b"\xfd", b"\xfe\xff", frame[:-1], *(chance.randbytes(300) for _ in range(200))]:
        data, reader, cut = noise + frame + noise + old, Reader(), chance.randrange(1, 40)
        found = [m for at in range(0, len(data), cut) for m in reader.feed(data[at : at + cut])]
        assert [message.custom_mode for message in found] == [4, 4]


def test_no_bytes_and_no_message_can_end_the_service(bench, caplog):
    chance, writer = random.Random(3), Writer()
    odd = [math.nan, math.inf, -1, 0, 1, 33, 3e38]
    for name in KINDS:
        for _ in range(3):
            fields = any_message(name, chance) | {"target_system": 0, "target_component": 0}
            bench.station.port.write(writer.frame(build(name, fields), 255, 190))
        bench.station.port.write(chance.randbytes(chance.randrange(4000)))
        bench.settle()
    for command in (176, 193, 400, 510, 511, 512):
        for first in odd:
            for second in odd:
                bench.station.order(command, first, second)
            bench.settle()
    assert not caplog.records  # Where asyncio puts what a callback raises.


@pytest.mark.parametrize("scheme", ["udpin", "tcpin"])
def test_an_answer_goes_only_to_the_station_that_asked(scheme):
    kind, theirs = (
        (socket.SOCK_STREAM, "tcp") if scheme == "tcpin" else (socket.SOCK_DGRAM, "udpout")
    )
    bench = Bench(free_port(kind), scheme, theirs)
    try:
        other = bench.join()
        assert other.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1) == mavlink.MAV_RESULT_DENIED
        bench.report("heartbeat", **HEARTBEAT)
        other.expect("HEARTBEAT")
        assert bench.kinds() == ["HEARTBEAT"]
    finally:
        bench.end()


def test_a_ninth_connection_is_closed():
    bench = Bench(port := free_port(), "tcpin", "tcp")
    try:
        for _ in range(7):
            bench.join()
        with socket.create_connection(("127.0.0.1", port), PATIENCE_S) as ninth:
            assert ninth.recv(1) == b""
    finally:
        bench.end()
