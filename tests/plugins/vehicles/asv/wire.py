"""Frames laid out from appendix G and the plugin's page, without the plugin's code."""

import struct
import zlib

LEVEL = (1, 0, 0, 0, 1, 0, 0, 0, 1)
FACING_WEST = (0, 1, 0, -1, 0, 0, 0, 0, 1)
FEET = [(6, 3, -6), (6, -3, -6), (0, 3.5, -6), (0, -3.5, -6), (-6, 3, -6), (-6, -3, -6)]


def floats(*numbers):
    return struct.pack(f"<{len(numbers)}f", *numbers)


def state(rotation=LEVEL, position=(0, 0, 6), speed=0, time=1.5, mode=b"1", lifted=()):
    head = floats(*rotation, *position, speed, 0, 0, 0, 0, 0, time) + mode + b"\xaa"
    if mode != b"1":
        return head
    feet = (floats(*foot) + bytes([leg in lifted, 0]) for leg, foot in enumerate(FEET))
    return head + b"".join(feet) + floats(1, 2, 7, 8, 9, 0.25)


def packet(kind, payload=b"", version=1):
    data = b"\xa5ASV" + bytes([version]) + kind + struct.pack("<H", len(payload)) + payload
    return data + struct.pack("<I", zlib.crc32(data))


def sealed(frame, tick=24):
    return packet(b"T", struct.pack("<III", zlib.crc32(frame), tick, 0) + bytes(7)) + frame


def scan(ranges, first=(0, 0, 6, 0, 0, 0), last=None):
    return packet(b"S", bytes(5) + floats(*first, *(last or first)) + bytes(ranges))
