import pytest

from gateway.sdk import CanFrame


@pytest.mark.parametrize(
    ("frame", "text"),
    [
        (CanFrame(0x100, b"\x11\x33"), b"t10021133\r"),
        (CanFrame(0x100, b"\xab", extended=True), b"T000001001AB\r"),
        (CanFrame(0x7FF, bytes(2), remote=True), b"r7FF2\r"),
        (CanFrame(0x1FFFFFFF, b"", True, True), b"R1FFFFFFF0\r"),
    ],
)
def test_a_frame_is_slcans_text(frame, text):
    assert (frame.to_bytes(), CanFrame.from_bytes(text)) == (text, frame)


@pytest.mark.parametrize("text", [b"", b"t1002113", b"t8000", b"r100111", b"t1009" + b"0" * 18])
def test_other_text_is_refused(text):
    with pytest.raises(ValueError, match="not a CAN frame"):
        CanFrame.from_bytes(text)


@pytest.mark.parametrize("frame", [CanFrame(0x800), CanFrame(-1), CanFrame(1, bytes(9))])
def test_what_does_not_fit_is_refused(frame):
    with pytest.raises(ValueError, match="does not fit"):
        frame.to_bytes()
