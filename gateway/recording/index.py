"""The summary that ends a finished recording, by which most of a long one can be left unread."""

import io
import os
import struct
import zlib
from collections import Counter
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.records import Channel, Statistics
from mcap.writer import MCAP0_MAGIC

from gateway.recording.records import HEAD, parse, read_exactly, read_record
from gateway.recording.timeline import HEARTBEAT

_FOOTER = struct.Struct("<BQQQI8s")
_UNCHECKED_BYTES = 12
"""The summary's checksum covers all but itself and the magic."""
_GROUP = struct.Struct("<9xBQQ")
_CHUNK_INDEX = struct.Struct("<9xQQQ8xI")
_METADATA_INDEX = struct.Struct("<9xQ")
_CHANNEL_AT = struct.Struct("<HQ")
_STAMP_AT = struct.Struct("<QQ")
_BLOCK_BYTES = 1 << 20


class Span(NamedTuple):
    """What the index says of one chunk."""

    start: float
    end: float
    offset: int
    channel_offsets: bytes

    def holds(self, channels: set[int]) -> bool:
        ids = memoryview(self.channel_offsets).cast("H")[:: _CHANNEL_AT.size // 2]
        return not (ids and channels.isdisjoint(ids))  # With no list, it may hold anything.


class Index:
    """Raises almost anything if the file has none that is sound."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, end = file, file.seek(-_FOOTER.size, os.SEEK_END)
        opcode, _, start, groups_at, checksum, magic = _FOOTER.unpack(file.read(_FOOTER.size))
        if (opcode, magic) != (Opcode.FOOTER, MCAP0_MAGIC) or not 0 < start <= groups_at <= end:
            raise ValueError("it has no summary")
        if self._checksum(start, end + _FOOTER.size - _UNCHECKED_BYTES) != checksum:
            raise ValueError("the summary is damaged")
        groups = (_GROUP.unpack(record) for record in self._records(groups_at, end - groups_at))
        self._groups = {opcode: place for opcode, *place in groups}
        channels = [parse(record) for record in self._group(Opcode.CHANNEL)]
        self.topics = {
            each.id: each.topic
            for each in channels
            if isinstance(each, Channel) and each.message_encoding == "json"
        }
        (record,) = self._group(Opcode.STATISTICS)
        statistics = Statistics.read(ReadDataStream(io.BytesIO(record[HEAD.size :])))
        entries = self._group(Opcode.METADATA_INDEX)
        self.metadata_offsets = [_METADATA_INDEX.unpack_from(each)[0] for each in entries]
        listed = len(channels), len(self.metadata_offsets)
        complete = listed == (statistics.channel_count, statistics.metadata_count)
        if not (complete and self._groups[Opcode.CHUNK_INDEX][1]):
            raise ValueError("not all of it is indexed")
        self.counts: Counter[str] = Counter()
        for channel, count in statistics.channel_message_counts.items():
            if channel in self.topics:
                self.counts[self.topics[channel]] += count
        self.heartbeats = {id for id, topic in self.topics.items() if topic == HEARTBEAT}

    def spans(self) -> Iterator[Span]:
        for record in self._group(Opcode.CHUNK_INDEX):
            start, end, offset, size = _CHUNK_INDEX.unpack_from(record)
            yield Span(start / 1e9, end / 1e9, offset, record[_CHUNK_INDEX.size :][:size])

    def heartbeat_stamps(self, span: Span) -> list[float]:
        """In the order of the file."""
        found: list[tuple[int, int]] = []
        for channel, offset in _CHANNEL_AT.iter_unpack(span.channel_offsets):
            if channel in self.heartbeats:
                self._file.seek(offset)
                found += _STAMP_AT.iter_unpack(read_record(self._file)[HEAD.size + 6 :])
        return [stamp / 1e9 for stamp, _ in sorted(found, key=lambda each: each[1])]

    def _group(self, opcode: int) -> Iterator[bytes]:
        return self._records(*self._groups.get(opcode, (0, 0)))

    def _records(self, start: int, length: int) -> Iterator[bytes]:
        """A block at a time: the file is read elsewhere between one record and the next."""
        end = start + length
        while start < end:
            self._file.seek(start)
            block, at = read_exactly(self._file, min(_BLOCK_BYTES, end - start)), 0
            while at + HEAD.size <= len(block):
                following = at + HEAD.size + HEAD.unpack_from(block, at)[1]
                if following > len(block):
                    break
                yield block[at:following]
                at = following
            if not at:
                raise ValueError("a record of the summary is too long")
            start += at

    def _checksum(self, start: int, end: int) -> int:
        checksum = 0
        self._file.seek(start)
        for at in range(start, end, _BLOCK_BYTES):
            checksum = zlib.crc32(read_exactly(self._file, min(_BLOCK_BYTES, end - at)), checksum)
        return checksum
