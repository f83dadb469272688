import pytest

from gateway.sdk import Deframer
from plugins.vehicles.fars import protocol
from plugins.vehicles.fars.protocol import Inventory, Message


def cut(data, size):
    deframer = Deframer(protocol.MessageFraming())
    chunks = [data[at : at + size] for at in range(0, len(data), size)]
    return [frame for chunk in chunks for frame in deframer.feed(chunk)]


def test_literal_frames():
    assert protocol.encode(Message("FH")) == bytes.fromhex("53 05 46 48 E6 00")
    order = protocol.pack_pieces(["ke_120", "he_120", "ke_140", "he_140", "charge"])
    assert protocol.encode(Message("SO", order)) == bytes.fromhex("530A534F 0102040840 4E 00")


def test_vi_has_its_own_order_and_sends_zero_as_ff():
    inventory = Inventory(
        ke_140=1, he_140=2, ke_120=3, he_120=0, charge=5, empty_140=6, empty_120=7, empty_charge=0
    )
    data = bytes.fromhex("01 02 03 FF 05 06 07 FF")
    assert protocol.pack_inventory(inventory) == data
    assert protocol.unpack_inventory(data) == inventory
    assert protocol.encode(Message("VI", data))[1] == 13


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_frames_are_cut_by_the_count(size):
    sum_is_zero = bytes.fromhex("53 05 54 54 00 00")
    vi_sum_is_zero = bytes.fromhex("53 0D 56 49 FF FF FF FF 01 01 01 02 00 00")
    sum_is_s = bytes.fromhex("53 0D 56 49 14 14 0A 0A 14 01 02 01 53 00")
    count_is_s = protocol.encode(Message("SO", b"\x40" * 78))
    longest = protocol.encode(Message("SO", b"\x01" * 250))
    assert (count_is_s[1:2], longest[1]) == (b"S", 255)
    frames = [sum_is_zero, count_is_s, vi_sum_is_zero, sum_is_s, longest]
    assert cut(b"".join(frames), size) == frames


@pytest.mark.parametrize(
    "message", [Message("XX"), Message("SI"), Message("SO"), Message("GO", b"1"), Message("VI")]
)
def test_unknown_commands_and_wrong_lengths_are_bad(message):
    with pytest.raises(ValueError, match=message.command):
        protocol.decode(protocol.encode(message))


def test_a_null_ends_an_order_and_a_reserved_code_spoils_it():
    assert protocol.unpack_pieces(b"\x04\x40\x00\x77") == ["ke_140", "charge"]
    assert protocol.unpack_pieces(b"\x04\x10") is None
