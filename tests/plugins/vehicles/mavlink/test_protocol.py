"""Frames and payloads, against pymavlink and against literal bytes."""

import math
import random

import pytest
from pymavlink.dialects.v10 import ardupilotmega as version_1
from pymavlink.dialects.v20 import ardupilotmega
from pymavlink.dialects.v20 import ardupilotmega as version_2

from gateway.sdk import Deframer
from plugins.vehicles.mavlink.families import ROVER, SUB
from plugins.vehicles.mavlink.listener import STAMPED
from plugins.vehicles.mavlink.messages import BY_ID, BY_NAME
from plugins.vehicles.mavlink.protocol import VERSION_1, MavlinkFraming, Sender, split
from tests.plugins.vehicles.mavlink.helper import pack, parse

# ArduRover 4.5.7 refuses to arm.
REAL_ACK = bytes.fromhex("fd0a00002101014d00009001040000000000ffbe426d")
UNKNOWN = bytes.fromhex("fd040000 07 01 01 99ee00 01020304 1234")


def cut(data, size=None):
    deframer, size = Deframer(MavlinkFraming()), size or len(data)
    pieces = [data[at : at + size] for at in range(0, len(data), size)]
    return [frame for piece in pieces for frame in deframer.feed(piece)] + [*deframer.flush()]


def test_a_real_frame():
    assert cut(REAL_ACK) == [REAL_ACK]
    system, component, message, payload = split(REAL_ACK)
    assert (system, component, message.name) == (1, 1, "command_ack")
    assert message.decode(payload) == {
        "command": 400, "result": 4, "progress": 0, "result_param2": 0,
        "target_system": 255, "target_component": 190,
    }  # fmt: skip


def test_every_message_reads_as_in_pymavlink_and_encodes_back():
    chance = random.Random(1)
    for message in BY_ID.values():
        # As text these bytes are printable, and as floats they are finite.
        payload = bytes(chance.randrange(0x21, 0x7F) for _ in range(message.size))
        frame = Sender(7, 9).wrap(message, payload)
        theirs = parse(frame)[0].to_dict()
        assert theirs.pop("mavpackettype").lower() == message.name
        assert cut(frame) == [frame]
        assert message.decode(payload) == theirs
        assert message.encode(theirs) == payload
        assert message.schema["properties"].keys() == theirs.keys()


def test_version_1_sizes_are_pymavlinks():
    sizes = {number: kind.unpacker.size for number, kind in version_1.mavlink_map.items()}
    assert {number: BY_ID[number].version_1_size for number in sizes} == sizes


def test_we_can_speak_version_1():
    frame = Sender(255, 190, VERSION_1).frame("manual_control", target=1, z=500)
    message = version_1.MAVLink(None).parse_buffer(frame)[0]
    assert (frame[0], message.target, message.z) == (0xFE, 1, 500)


@pytest.mark.parametrize("size", [None, 1, 5])
def test_versions_mix_amid_noise(size):
    old, new = pack("attitude", version=1, roll=1), pack("attitude", roll=2)
    frames = cut(b"boot\r\n" + old + new + b"\xfd\xfe\xfd" + old + new[:-3] + new, size)
    assert frames == [None, old, new, None, old, None, new]


def test_no_flipped_bit_passes_or_hides_the_next_frame():
    after = pack("heartbeat", type=10)
    for bit in range(8 * len(REAL_ACK)):
        damaged = bytearray(REAL_ACK)
        damaged[bit // 8] ^= 1 << bit % 8
        frames = cut(bytes(damaged) + after)
        assert frames[0] is None
        assert [frame for frame in frames if frame] == [after]


def test_each_unknown_message_is_counted_and_skipped():
    assert cut(UNKNOWN * 3 + REAL_ACK) == [None, None, None, REAL_ACK]


def test_a_signed_frame_is_read():
    link = version_2.MAVLink(None, 1, 1)
    link.signing.secret_key, link.signing.sign_outgoing = bytes(32), True
    signed = link.attitude_encode(1, 0.5, 0, 0, 0, 0, 0).pack(link)
    assert cut(signed + REAL_ACK) == [signed, REAL_ACK]
    *_, message, payload = split(signed)
    assert message.decode(payload)["roll"] == 0.5


def test_fields_from_a_newer_dialect_are_ignored():
    heartbeat = BY_NAME["heartbeat"]
    frame = Sender(1, 1).wrap(heartbeat, heartbeat.encode({"type": 10}) + b"new")
    assert heartbeat.decode(split(cut(frame)[0])[3])["type"] == 10


def test_numbers_that_are_not_finite_are_null():
    *_, message, payload = split(pack("attitude", roll=math.nan, pitch=math.inf, yaw=1))
    fields = message.decode(payload)
    assert (fields["roll"], fields["pitch"], fields["yaw"]) == (None, None, 1)


@pytest.mark.parametrize("pattern", [b"\xfd", b"\xfe\x09", b"\xfd\xff\0\0\0\1\1\0\0\0", b"x"])
def test_endless_noise_is_not_kept(pattern):
    deframer = Deframer(MavlinkFraming())
    for _ in range(20):
        assert not any(deframer.feed(pattern * 500))
        assert len(deframer._rest) <= 280


@pytest.mark.parametrize(("family", "prefix"), [(ROVER, "ROVER_MODE"), (SUB, "SUB_MODE")])
def test_mode_numbers_are_ardupilots(family, prefix):
    for number, name in family.modes.items():
        theirs = version_2.enums[prefix][number].name.removeprefix(prefix).replace("_", "")
        assert theirs.lower() == name.replace("_", "").replace("ising", "izing")


@pytest.mark.parametrize("name", STAMPED)
def test_a_stamp_is_read_where_pymavlink_packs_it(name):
    kind = getattr(ardupilotmega, f"MAVLink_{name}_message")
    values = [0x01020304 if field == "time_boot_ms" else 0 for field in kind.fieldnames]
    payload = kind(*values).pack(ardupilotmega.MAVLink(None))[10:]
    assert payload[STAMPED[name]] == b"\x04\x03\x02\x01"
