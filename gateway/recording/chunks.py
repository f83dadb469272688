"""Unpacking a chunk within a bound. The library would inflate 32 kB to a gigabyte."""

import dataclasses

import lz4.frame
import zstandard
from mcap.records import Chunk, McapRecord
from mcap.stream_reader import breakup_chunk

MAX_UNPACKED_BYTES = 32 << 20
"""The logger closes a chunk at 1 MiB, but one event can be far larger."""
FURTHER_RATIO = 16
"""Beyond that, a chunk must be large in the file too."""


def records_in(chunk: Chunk) -> list[McapRecord]:
    data, most = chunk.data, MAX_UNPACKED_BYTES + FURTHER_RATIO * len(chunk.data)
    if chunk.compression == "zstd":
        data = (
            zstandard.ZstdDecompressor()
            .stream_reader(data)
            .read(min(most, chunk.uncompressed_size) + 1)
        )
    elif chunk.compression == "lz4":
        data = lz4.frame.LZ4FrameDecompressor().decompress(
            data, min(most, chunk.uncompressed_size) + 1
        )
    if len(data) > most:
        raise ValueError("the chunk is too large")
    if len(data) != chunk.uncompressed_size:
        raise ValueError("the chunk is not of the size that it states")
    return breakup_chunk(dataclasses.replace(chunk, compression="", data=data), validate_crc=True)
