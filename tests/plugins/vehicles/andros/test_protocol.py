"""Against the document's bit table, with none of the plugin's own tables."""

import pytest

from gateway.sdk import Deframer
from gateway.testing import Rig
from plugins.vehicles.andros import protocol
from plugins.vehicles.andros.driver import Andros
from tests.end_to_end.andros_wire import EXAMPLE, make_packet, read_packets

IDLE = bytes.fromhex("00 00 18 20 00 90 80 80 00 00 00 FF FF 20 CC 02")
SAFETY = {0: 0x02}
ARM = {**SAFETY, 8: 0xFF}


def last_packet(rig):
    rig.run(0.05)
    return read_packets(rig.sent[-1:])[0].data


def test_the_example_is_encoded_to_the_byte():
    switches = frozenset({"inset_4", "speed_low"})
    assert protocol.encode(protocol.Packet(switches, 0x7F, 0x7E, 0x3E)) == EXAMPLE


@pytest.mark.parametrize(
    ("name", "field", "byte", "positive", "negative", "also"),
    [
        ("articulators", "front", 0, 4, 5, SAFETY), ("articulators", "rear", 0, 6, 7, SAFETY),
        ("camera", "pan", 1, 1, 0, SAFETY), ("camera", "tilt", 1, 2, 3, SAFETY),
        ("camera", "focus", 1, 5, 4, SAFETY), ("camera", "iris", 1, 6, 7, SAFETY),
        ("camera", "zoom", 2, 1, 0, SAFETY), ("camera", "mast", 10, 0, 1, SAFETY),
        ("fibre", "reel", 2, 6, 7, SAFETY),
        ("arm", "shoulder", 4, 0, 1, ARM), ("arm", "torso", 4, 3, 2, ARM),
        ("arm", "wrist", 4, 4, 5, ARM), ("arm", "roll", 4, 7, 6, ARM),
        ("arm", "gripper", 5, 0, 1, ARM), ("arm", "elbow", 5, 2, 3, ARM),
        ("arm", "extend", 10, 3, 2, ARM),
    ],
)  # fmt: skip
def test_each_axis_sets_its_own_bit_and_no_other(name, field, byte, positive, negative, also):
    rig = Rig(Andros)
    rig.acquire()
    for value, bit in ((1, positive), (-1, negative)):
        rig.command(name, **{field: value})
        wanted = bytearray(each | also.get(at, 0) for at, each in enumerate(IDLE))
        wanted[byte] |= 1 << bit
        assert last_packet(rig) == wanted
    rig.command(name)
    assert last_packet(rig) == IDLE


@pytest.mark.parametrize(
    ("options", "commands", "changes"),
    [
        ({}, {"drive": {"forward": 1, "turn": -1}}, {0: 0x06, 6: 0x01, 7: 0xFF}),
        ({"invert_drive": True}, {"drive": {"forward": 1}}, {0: 0x06, 7: 0x01}),
        ({"invert_pivot": True}, {"drive": {"turn": 1}}, {0: 0x06, 6: 0x01}),
        ({}, {"speed_range": {"range": "high"}, "drive": {"turn": 1}}, {0: 0x0E, 6: 255, 13: 0}),
        ({}, {"speed_range": {"range": "high"}}, {13: 0}),
        ({"code": 1}, {"light": {"level": 1}}, {9: 0xFF, 11: 0x01}),
        ({}, {"video": {"main": 3, "inset": 3}}, {2: 0x38, 13: 0x28}),
        ({}, {"graphics": {"position": "up"}}, {10: 0x20}),
        ({}, {"tool": {}}, {0: 0x03}),
    ],
)
def test_drive_and_the_settings(options, commands, changes):
    rig = Rig(Andros, options)
    rig.acquire()
    for name, args in commands.items():
        rig.command(name, **args)
    assert last_packet(rig) == bytes(changes.get(at, each) for at, each in enumerate(IDLE))


def test_the_tool_ends_on_time_and_a_setting_outlasts_a_stop():
    rig = Rig(Andros)
    rig.acquire()
    rig.command("light", level=1)
    assert rig.finish(rig.command("tool", seconds=2))["status"] == "sent"
    assert rig.now == pytest.approx(2)
    assert last_packet(rig)[0] == 0
    rig.request("estop")
    assert last_packet(rig)[9] == 0xFF


def test_a_sum_that_holds_f1_and_damaged_packets_do_not_lose_the_stream():
    awkward = make_packet(b6=0x7E)
    assert awkward[34] == 0xF1
    stream = awkward + EXAMPLE[:20] + EXAMPLE[:-1] + b"\x07" + EXAMPLE.lower() + awkward + EXAMPLE
    frames = Deframer(protocol.PacketFraming()).feed(stream)
    assert list(filter(None, frames)) == [awkward, awkward, EXAMPLE]


@pytest.mark.parametrize("changes", [{"b2": 0x14}, {"b3": 0x30}, {"b5": 0x10}, {"b15": 0}])
def test_wrong_fixed_bits_make_a_bad_packet(changes):
    with pytest.raises(ValueError, match="fixed bits"):
        protocol.decode(make_packet(**changes))


def test_any_byte_12_is_accepted():
    assert protocol.decode(make_packet(b12=0)) == protocol.decode(EXAMPLE)
