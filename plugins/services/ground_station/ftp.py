"""Refusing MAVLink FTP, in the way that makes a station fall back to the plain protocols."""

import struct

from .codec import Message
from .station import Station

# By number, since older releases of pymavlink do not name them.
END_SESSIONS = (1, 2)
READS = (3, 4, 5, 14, 15)
ACK, NAK = 128, 129
FILE_PROTECTED, FILE_NOT_FOUND = 9, 10
# Sequence, session, opcode, size, the request's opcode, two bytes that we leave zero, offset.
_HEADER = struct.Struct("<HBBBB2xI")


def refuse(station: Station, request: Message) -> None:
    sequence, session, opcode, _, _, offset = _HEADER.unpack_from(bytes(request.payload))
    if opcode in (ACK, NAK):
        return
    if opcode in END_SESSIONS:  # None is ever open.
        answer, data = ACK, b""
    elif opcode in READS:  # After any other error QGroundControl waits, and tries FTP again.
        answer, data = NAK, bytes([FILE_NOT_FOUND])
    else:
        answer, data = NAK, bytes([FILE_PROTECTED])
        station.say("read-only; file not changed")
    header = _HEADER.pack((sequence + 1) & 0xFFFF, session, answer, len(data), opcode, offset)
    station.reply(request, "file_transfer_protocol", payload=header + data)
