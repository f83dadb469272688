"""MCAP's framing. The library's reader makes objects of every record and every index entry,
which takes several times as long as all else that is done with an event."""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO

from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.records import Channel, Header, McapRecord, Message, Metadata, Schema
from mcap.writer import MCAP0_MAGIC

MAX_RECORD_BYTES = 64 << 20
HEAD = struct.Struct("<BQ")
"""The opcode, and the length of what follows."""
_OPCODES = frozenset(map(int, Opcode))
_KINDS: dict[int, Any] = {
    Opcode.HEADER: Header,
    Opcode.SCHEMA: Schema,
    Opcode.CHANNEL: Channel,
    Opcode.METADATA: Metadata,
}


class CutShort(Exception):
    pass


def read_exactly(file: BinaryIO, size: int) -> bytes:
    if len(data := file.read(size)) < size:
        raise CutShort
    return data


def read_record(file: BinaryIO) -> bytes:
    """With its head."""
    opcode, length = HEAD.unpack(head := read_exactly(file, HEAD.size))
    if opcode not in _OPCODES or length > MAX_RECORD_BYTES:
        raise ValueError("no record begins here")
    return head + read_exactly(file, length)


def front_to_back(file: BinaryIO) -> Iterator[bytes]:
    """Each record that is not inside a chunk."""
    checksum, data_end, footer = zlib.crc32(_read_magic(file)), Opcode.DATA_END, Opcode.FOOTER
    while (record := read_record(file))[0] != footer:
        if record[0] == data_end and int.from_bytes(record[9:13], "little") not in (0, checksum):
            raise ValueError("the checksum of the data is wrong")
        checksum = zlib.crc32(record, checksum)
        yield record
    _read_magic(file)


def split(run: bytes) -> Iterator[bytes]:
    file = io.BytesIO(run)
    while file.tell() < len(run):
        head = read_exactly(file, HEAD.size)
        yield head + read_exactly(file, min(HEAD.unpack(head)[1], len(run)))


def parse(record: bytes) -> McapRecord | None:
    """None for a kind that no command needs."""
    body = ReadDataStream(io.BytesIO(record[HEAD.size :]))
    if record[0] == Opcode.MESSAGE:
        message: Message = Message.read(body, len(record) - HEAD.size)
        return message
    parsed: McapRecord | None = _KINDS[record[0]].read(body) if record[0] in _KINDS else None
    return parsed


def _read_magic(file: BinaryIO) -> bytes:
    if read_exactly(file, len(MCAP0_MAGIC)) != MCAP0_MAGIC:
        raise ValueError("the magic bytes are wrong")
    return MCAP0_MAGIC
