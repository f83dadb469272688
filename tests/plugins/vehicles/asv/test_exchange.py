import math
import struct

import pytest

from gateway.errors import Refused
from gateway.testing import Rig
from plugins.vehicles.asv import protocol
from plugins.vehicles.asv.driver import Asv
from tests.plugins.vehicles.asv import wire
from tests.plugins.vehicles.asv.helper import HALT_S, assert_safely_at_rest, ready_rig

GREETING = b"\x02\x01\x00"


@pytest.fixture
def rig():
    rig = Rig(Asv, sim=None)
    rig.feed(GREETING)
    rig.run(0.01)
    return rig


def answer_to(rig, frame):
    already = len(rig.sent)
    rig.feed(frame)
    rig.run(0.01)
    return b"".join(sent.data for sent in rig.sent[already:])


def test_it_greets_until_it_is_greeted_and_again_after_a_silence():
    rig = Rig(Asv, sim=None)
    rig.run(1.1)
    assert [sent.data for sent in rig.sent] == [GREETING] * 3
    rig.feed(GREETING + wire.state())
    rig.run(0.8)
    assert rig.sent[-1].data != GREETING
    rig.run(1)
    assert rig.sent[-1].data == GREETING


def test_a_state_is_read_as_appendix_g_lays_it_out(rig):
    frame = wire.state(wire.FACING_WEST, (10, 20, 6), speed=5, lifted=[1])
    assert len(frame) == 186
    assert protocol.decode_state(frame).requests == (1, 2, 0.25)
    rig.feed(frame)
    pose = rig.latest("pose")
    assert [pose[name] for name in ("north", "east", "down", "heading", "speed")] == pytest.approx(
        [3.048, -6.096, -1.8288, 270, 1.524]
    )
    feet = rig.latest("legs")["feet"]
    assert [foot["name"] for foot in feet if not foot["supporting"]] == ["front_right"]
    assert (feet[1]["north"], feet[1]["east"]) == pytest.approx((13 * 0.3048, -26 * 0.3048))


def test_a_standing_vehicle_is_told_to_stay_whatever_its_cockpit_asks(rig):
    answer = answer_to(rig, wire.state(position=(10, 20, 6)))
    assert answer[:2] == b"A\xaa"
    assert struct.unpack("<18f", answer[2:74]) == (*wire.LEVEL, 10, 20, 6, 0, 0, 0, 0, 0, 0)
    assert answer[74:] == bytes(6 * 30)


def test_a_standing_simulator_reports_twice_a_second_and_is_not_scanned_afresh(monkeypatch):
    rig = ready_rig()
    monkeypatch.delattr(type(rig.simulator.scanner), "_cast")
    rig.run(1)
    rig.events.clear()
    rig.run(10)
    assert len(rig.published("telemetry/legs")) == 20 and not rig.published("telemetry/map")


def test_a_vehicle_that_walks_without_us_is_left_alone(rig):
    assert answer_to(rig, wire.state(speed=3)) == b""
    assert answer_to(rig, wire.state(speed=3, mode=b"0")) == b"A\xaa"


def test_a_vehicle_that_cannot_hold_a_plan_is_not_walked(rig):
    rig.feed(wire.state())
    rig.acquire()
    with pytest.raises(Refused, match="hold a plan to stop"):
        rig.command("velocity", forward=1)


def test_the_first_step_is_ordered_as_appendix_g_lays_it_out():
    rig = ready_rig()
    rig.hold(2, "velocity", forward=1.0)
    answers = (sent.data for sent in rig.sent if sent.data[:2] == b"A\xaa")
    answer = next(answer for answer in answers if answer[74:76] == b"\x01\x00")
    contact_s, lift, ahead, left, up, low, high = struct.unpack("<7f", answer[76:104])
    assert 1.7 < contact_s < 3.7
    assert 0.5 <= lift == low == high < 0.7
    assert 7 < ahead < 9 and 2.5 < left < 3.5 and up == pytest.approx(-6, abs=0.15)
    assert 0 < struct.unpack("<f", answer[50:54])[0] <= 1.001 / 0.3048


def test_the_simulator_sends_appendix_g_after_the_greeting():
    chunks = [event["bytes"] for event in ready_rig(survey_s=0.1).published("wire/rx")]
    assert chunks[0] == GREETING
    frame = chunks[2][-186:]
    assert struct.unpack("<19f", frame[:76]) == (*wire.LEVEL, 0, 0, 6, *[0] * 7)
    assert frame[76:162] == wire.state()[76:162]
    assert chunks[2] == wire.sealed(frame, tick=0)


def test_the_simulator_walks_by_the_answers():
    rig = ready_rig()
    rig.hold(3, "velocity", forward=1.0, yaw_rate=10)
    assert rig.simulator.moving and rig.simulator.ticks_unanswered == 0


def test_stop_is_one_fixed_packet(rig):
    rig.request("stop")
    assert rig.sent[-1].data == rig.driver.stop_bytes() == wire.packet(b"H")


@pytest.mark.parametrize("lost", [0, 10, 31, 50, 108, 150, 216])
def test_a_lost_byte_costs_two_cycles_at_most(rig, lost):
    frames = [wire.sealed(wire.state(position=(north, 0, 6))) for north in (0, 10, 20, 30)]
    frames[1] = frames[1][:lost] + frames[1][lost + 1 :]
    rig.feed(b"".join(frames))
    norths = [pose["north"] / 0.3048 for pose in rig.published("telemetry/pose")]
    # A state that is short at its end takes the first byte of the next seal.
    assert norths == pytest.approx([0, 30] if lost >= 150 else [0, 20, 30])


def test_bare_states_are_found_again_after_noise(rig):
    rig.feed(wire.state()[:30] + b"1\xaa" * 50 + wire.state(position=(10, 0, 6)))
    assert [pose["north"] for pose in rig.published("telemetry/pose")] == [3.048]


@pytest.mark.parametrize("offset", [0, 36, 48, 72, 78, 162])
@pytest.mark.parametrize("number", [math.nan, math.inf, -1e30])
def test_a_state_with_a_mad_number_is_a_bad_frame(rig, offset, number):
    frame = wire.state()
    rig.feed(wire.sealed(frame[:offset] + wire.floats(number) + frame[offset + 4 :]))
    rig.run(0.3)
    assert rig.vehicle.line.receiver.bad_frames
    assert not rig.published("telemetry/pose")


def test_a_packet_of_another_version_is_a_bad_frame(rig):
    rig.feed(wire.packet(b"T", bytes(19), version=2))
    assert rig.vehicle.line.receiver.bad_frames == 1


@pytest.mark.parametrize(
    "half", [b"A\xaa" + wire.floats(*wire.LEVEL), wire.packet(b"P", bytes(900))[:99]], ids=len
)
def test_half_a_frame_does_not_swallow_the_halt(half):
    rig = ready_rig()
    rig.command("velocity", forward=1.0)
    rig.run(0.05)
    assert rig.sent[-1].data[5:6] == b"P" or rig.sent[-2].data[5:6] == b"P"
    rig.unplug()
    rig.far_end.write(half + wire.packet(b"H"))
    rig.run(HALT_S)
    assert rig.latest("simulated_truth")["north"] == 0


def test_it_walks_safely_over_a_bad_wire():
    rig = ready_rig(terrain="rough", seed=3, loss=0.05, corrupt=0.1)
    rig.hold(8, "velocity", forward=1.5)
    rig.run(HALT_S)
    assert rig.simulator.ticks_unanswered > 10
    assert rig.latest("simulated_truth")["north"] > 5
    assert_safely_at_rest(rig)
