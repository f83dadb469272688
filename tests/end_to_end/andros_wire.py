"""Reading Andros packets off a test's wire, from the document and not with the plugin's code."""

import re
from typing import NamedTuple

from tests.support import wait_until

EXAMPLE = b"\xf1\xf100001C2000907F7E3E0000FFFF20CC02\xf2\x06"
_PACKET = re.compile(rb"\xf1\xf1([0-9A-F]{32})(..)", re.DOTALL)


class Seen(NamedTuple):
    t: float
    data: bytes

    @property
    def safe(self):
        motion = (0xFF, 0xFF, 0xC3, 0, 0xFF, 0x0F, 0, 0, 0, 0, 0x0F)
        no_switch = not any(byte & mask for byte, mask in zip(self.data, motion, strict=False))
        return no_switch and self.data[6:8] == b"\x80\x80"

    @property
    def fires(self):
        return bool(self.data[3] & 0x8F or self.data[10] & 0xC0 or self.data[13] & 0xC0)


def read_packets(chunks):
    """Asserts that every sum is true."""
    seen, rest = [], b""
    for t, chunk in list(chunks):
        rest += chunk
        while found := _PACKET.search(rest):
            assert sum(found[1]) == found[2][0] + 256 * found[2][1]
            seen.append(Seen(t, bytes.fromhex(found[1].decode())))
            rest = rest[found.end() :]
    return seen


def make_packet(**changes):
    """The example with bytes changed: `make_packet(b0=0x02)`."""
    data = bytearray.fromhex(EXAMPLE[2:34].decode())
    for name, value in changes.items():
        data[int(name[1:])] = value
    text = data.hex().upper().encode()
    return b"\xf1\xf1" + text + sum(text).to_bytes(2, "little")


def andros_on(wire, name="rover", extra=""):
    return f'[vehicles.{name}]\ntype = "andros"\nlink = "{wire.path}"\n{extra}\n'


def next_packets(wire, count):
    start = len(read_packets(wire.chunks))
    wait_until(lambda: len(read_packets(wire.chunks)) >= start + count, f"{count} packets")
    return read_packets(wire.chunks)[start:]


def drive_until_moving(hold, wire, forward=0.5):
    start = len(wire.chunks)

    def moving():
        hold.drive(forward)
        return any(not packet.safe for packet in read_packets(wire.chunks[start:]))

    wait_until(moving, "a moving packet")


def wait_until_safe(wire):
    """Returns the first of the safe packets that now end the wire's record."""
    wait_until(lambda: read_packets(wire.chunks)[-1].safe, "a safe packet")
    packets = read_packets(wire.chunks)
    last_moving = max((at for at, packet in enumerate(packets) if not packet.safe), default=-1)
    return packets[last_moving + 1]


def assert_stays_safe(wire):
    wait_until_safe(wire)
    assert all(packet.safe for packet in next_packets(wire, 12))
