"""Unpacking a chunk within a bound. The library would inflate 32 kB to a gigabyte."""

import struct
import zlib

import lz4.frame
import zstandard

MAX_UNPACKED_BYTES = 32 << 20
"""The logger closes a chunk at 1 MiB, but one event can be far larger."""
FURTHER_RATIO = 16
"""Beyond that, a chunk must be large in the file too."""
_CHUNK = struct.Struct("<25xQII")
"""After the head and two times: its size unpacked, its checksum, and its method's length."""


def unpack(record: bytes) -> bytes:
    """The run of records inside."""
    size, checksum, method_length = _CHUNK.unpack_from(record)
    method_end = _CHUNK.size + method_length
    method, data = record[_CHUNK.size : method_end], record[method_end + 8 :]
    data = data[: int.from_bytes(record[method_end : method_end + 8], "little")]
    most = MAX_UNPACKED_BYTES + FURTHER_RATIO * len(data)
    if method == b"zstd":
        data = zstandard.ZstdDecompressor().stream_reader(data).read(min(most, size) + 1)
    elif method == b"lz4":
        data = lz4.frame.LZ4FrameDecompressor().decompress(data, min(most, size) + 1)
    if len(data) > most:
        raise ValueError("the chunk is too large")
    if len(data) != size or checksum not in (0, zlib.crc32(data)):
        raise ValueError("the chunk is not as it states")
    return data
