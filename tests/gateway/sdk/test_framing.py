import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway import sdk
from gateway.sdk import Deframer, Lines
from tests.support import ROOT

# The tutorial's own example of a binary protocol.
exec(
    (ROOT / "docs/writing-plugins.md").read_text().split("```python")[2].split("```")[0],
    example := {"sdk": sdk},
)
Summed = example["Frames"]


def packet(body):
    return b"\xaa\x55" + bytes([len(body)]) + body + bytes([sum(body) % 256])


def read(framing, stream, size):
    deframer = Deframer(framing)
    chunks = (stream[at : at + size] for at in range(0, len(stream), size))
    return [frame for chunk in chunks for frame in deframer.feed(chunk)] + list(deframer.flush())


@pytest.mark.parametrize("size", [1, 2, 7, 9999])
def test_packets_are_found_after_noise_a_bad_length_a_bad_sum_and_a_cut(size):
    good, cut = packet(b"ok"), packet(b"0123456789abcdef")[:5]
    stream = b"noise\xaa" + good + b"\xaa\x55\xff" + good + good[:-1] + b"?" + good + cut + good
    assert read(Summed(), stream, size) == [None, good] * 4


@pytest.mark.parametrize("size", [1, 2, 7, 9999])
def test_an_endless_line_is_one_bad_frame_and_its_tail_is_no_line(size):
    stream = b"one\r\n\n" + b"x" * 1000 + b"\ntwo\n"
    assert read(Lines(max_length=8), stream, size) == [b"one", None, b"two"]


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.binary(max_size=20) | st.binary(max_size=16).map(packet)), st.integers(1, 9))
def test_how_a_stream_is_split_changes_nothing(pieces, size):
    stream = b"".join(pieces)
    for framing in (Summed(), Lines(max_length=8)):
        assert read(framing, stream, size) == read(framing, stream, len(stream) + 1)
