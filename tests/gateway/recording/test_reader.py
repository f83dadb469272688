"""Recordings whose checksums are right, and whose content is not."""

import json
import tracemalloc

import pytest
from mcap.writer import CompressionType, Writer

from gateway.cli import log
from gateway.errors import GatewayError
from gateway.recording import chunks
from gateway.recording.reader import Recording


def recorded(path, topic, *payloads, **settings):
    with path.open("wb") as file:
        writer = Writer(file, **settings)
        writer.start()
        channel = writer.register_channel(topic, "json", 0)
        for payload in payloads:
            writer.add_message(channel, 1, payload, 1)
        writer.finish()
    return Recording(path)


@pytest.mark.parametrize("compression", [CompressionType.ZSTD, CompressionType.LZ4])
def test_a_chunk_is_not_inflated_beyond_the_bound(tmp_path, monkeypatch, compression):
    monkeypatch.setattr(chunks, "MAX_UNPACKED_BYTES", 100_000)
    recording = recorded(tmp_path / "a.mcap", "a/b/", bytes(8_000_000), compression=compression)
    tracemalloc.start()
    try:
        assert list(recording.events()) == [] and recording.damage
        assert tracemalloc.get_traced_memory()[1] < 2_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("depth", [300, 5000])
def test_a_message_that_nests_too_deep_is_unreadable(tmp_path, depth):
    recording = recorded(tmp_path / "a.mcap", "a/b/", b'{"a":[' * depth + b"]}" * depth)
    with pytest.raises(GatewayError, match="a message on a/b/ is unreadable"):
        list(recording.events())


def test_a_gap_of_unknown_size_adds_nothing_to_the_count(tmp_path, capsys):
    gaps = b'{"missed":3}', b'{"missed":null}', b'{"missed":"3"}', b"{}"
    log.info(recorded(tmp_path / "a.mcap", "gateway/gap/", *gaps).path, json=True)
    assert json.loads(capsys.readouterr().out)["missed"] == 3
