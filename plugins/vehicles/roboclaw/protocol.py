"""Packet serial: an address, a command, big-endian values and a CRC. Replies have no framing."""

import binascii
import struct

SET_TIMEOUT, READ_BATTERY, DUTIES, SPEEDS, READ_COUNTS = 14, 24, 34, 37, 78
WRITES = {SET_TIMEOUT: ">B", DUTIES: ">hh", SPEEDS: ">ii"}
"""Each is answered with `ACK`. A read has no CRC of its own: its reply's covers it."""
ACK = b"\xff"
FULL_DUTY = 32767


def crc(data: bytes) -> bytes:
    return binascii.crc_hqx(data, 0).to_bytes(2)


def packet(address: int, command: int, *values: float) -> bytes:
    body = bytes([address, command]) + struct.pack(WRITES[command], *map(round, values))
    return body + crc(body)
