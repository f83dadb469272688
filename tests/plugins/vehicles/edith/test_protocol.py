"""The telegrams against bytes written out by hand, and each end against such bytes."""

import struct
import zlib

import pytest

from gateway.sdk import Deframer
from gateway.testing import Rig
from plugins.vehicles.edith import protocol
from plugins.vehicles.edith.driver import Edith
from plugins.vehicles.edith.protocol import Fault, Mode
from tests.plugins.vehicles.edith.helper import ready_rig, run


def telegram(kind, payload):
    body = bytes([0xEB, 0x90, 1, kind, len(payload)]) + payload
    return body + struct.pack(">I", zlib.crc32(body))


def status(joints):
    head = bytes.fromhex("000003e8 0007 00 00 00 00 0a 0005 003f 0000 0000")
    positions = struct.pack(">6i", *(round(joint * 1e6) for joint in joints))
    return telegram(0x81, head + positions * 2 + bytes(24 + 12 + 12))


def set_point(run=1, unit=0, z1=50.0, speed=0.0, rest=None, time_ms=0):
    others = [-100_000_000, 100_000_000, -50_000_000, 0, 0]
    values = [round(z1 * 1e6), *others, round(speed * 1e6), *[0] * 5]
    values += [round((z1 if rest is None else rest) * 1e6), *others]
    return telegram(0x01, struct.pack(">HIB18i", run, time_ms, unit, *values))


def test_the_stops_and_a_request_on_the_wire():
    rig = ready_rig()
    run(rig, "output", number=3, on=True)
    rig.request("stop")
    rig.request("estop")
    assert [sent.data for sent in rig.sent] == [
        telegram(0x04, bytes.fromhex("01 02 02 3f800000")),
        telegram(0x02, b""),
        telegram(0x03, b""),
    ]
    assert rig.driver.stop_bytes() == telegram(0x03, b"")


def test_the_driver_reads_a_status_and_answers_with_the_next_run():
    rig = Rig(Edith, sim=None)
    rig.feed(status([90, -90, 0, 0, 0, 12.5]))
    assert rig.latest("joints")["Z6"] == 12.5
    assert rig.latest("servos")["outputs_on"] == [1, 3]
    pose = rig.latest("pose")
    assert [pose[key] for key in ("north", "east", "heading")] == pytest.approx([6.45, 2.4, 0])
    assert rig.latest("linkage")["points"][1] == pytest.approx([0, 2.4, 0])
    assert not rig.sent
    rig.acquire()
    rig.command("jog", Z1=-3)
    first = rig.sent[0].data
    assert first[:7] == bytes.fromhex("eb90 01 01 4f 0008")
    values = struct.unpack(">18i", first[12:-4])
    assert values[:7] == (89_999_000, -90_000_000, 0, 0, 0, 12_500_000, -100_000)


def test_the_simulator_follows_a_set_point_to_its_rest_point():
    rig = ready_rig()
    rig.far_end.write(set_point(speed=0.2, rest=50.05) + telegram(0x02, b""))
    rig.run(2)
    assert rig.simulator.true_joints[0] == pytest.approx(50.05, abs=0.001)
    assert (rig.simulator.mode, rig.simulator.fault) == (Mode.PARKED, Fault.NONE)
    rig.far_end.write(set_point(z1=50.05, speed=0.2, rest=50.1))  # A straggler of the halted run.
    rig.run(0.05)
    assert not rig.simulator.moving


@pytest.mark.parametrize("wrong", [{"z1": 52}, {"speed": 2}, {"rest": 60}])
def test_an_implausible_set_point_never_lifts_the_brakes(wrong):
    rig = ready_rig()
    rig.far_end.write(set_point(**wrong))
    rig.run(0.3)
    assert rig.latest("servos")["fault"] == "bad set point"
    assert rig.simulator.true_joints[0] == 50


def test_set_points_that_arrive_as_a_backlog_count_as_silence():
    rig = ready_rig()
    rig.far_end.write(set_point())
    for tick in range(1, 10):  # Each comes 15 ms later than the one before.
        rig.run(0.035)
        rig.far_end.write(set_point(time_ms=20 * tick))
    assert rig.simulator.fault is Fault.SILENT_HIGH_LEVEL


def test_no_flipped_bit_passes_and_the_next_frame_is_found():
    good = set_point()
    for bit in range(8 * len(good)):
        bad = bytearray(good)
        bad[bit // 8] ^= 1 << bit % 8
        deframer = Deframer(protocol.Telegrams())
        frames = [*deframer.feed(bytes(bad) + protocol.HALT), *deframer.flush()]
        assert [frame for frame in frames if frame] == [protocol.HALT]


def test_a_malformed_status_is_counted_and_not_believed():
    rig = Rig(Edith, sim=None)
    rig.feed(telegram(0x81, status([0] * 6)[5:-6]))
    assert rig.vehicle.line.receiver.bad_frames == 1 and not rig.vehicle.line.up
