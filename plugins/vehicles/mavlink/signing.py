"""MAVLink 2 signing: a frame carries a link id, a time stamp and six bytes of SHA-256."""

import hashlib
import hmac
import re

from gateway.sdk import ConfigError, TextFile

SIGNATURE_BYTES = 13
KEY_BYTES = 32
NEW_STREAM_WITHIN = 6_000_000  # A minute, in the stamp's units of 10 microseconds.
MAX_STREAMS = 256


def read_key(file: TextFile) -> bytes:
    """64 hexadecimal digits, 32 raw bytes, or a passphrase, which ground stations hash."""
    text = file.text.strip()
    if re.fullmatch(r"(0x)?[0-9a-fA-F]{64}", text):
        return bytes.fromhex(text[-64:])
    if len(file.data) == KEY_BYTES and not _is_text(file.data):
        return file.data
    if not text or not text.isprintable():
        raise ConfigError(
            f"signing_key: {file.path} must hold one line: 64 hexadecimal digits, or a passphrase"
        )
    return hashlib.sha256(text.encode()).digest()


def _is_text(data: bytes) -> bool:
    encoding = "utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    text = data.decode(encoding, errors="replace").strip()
    return text.isprintable() and "\ufffd" not in text


class Signing:
    """Our stamps count on from the highest that we have seen, so they need no clock."""

    def __init__(self, key: bytes) -> None:
        self._key = key
        self._streams: dict[bytes, int] = {}
        self.stamp = 0
        self.link_id = 0

    def sign(self, frame: bytes) -> bytes:
        self.stamp += 1
        signed = frame + bytes([self.link_id]) + (self.stamp % 2**48).to_bytes(6, "little")
        return signed + self._digest(signed)

    def fault(self, frame: bytes) -> str:
        """What is wrong with a frame that is marked as signed; empty if nothing is."""
        if not hmac.compare_digest(frame[-6:], self._digest(frame[:-6])):
            return "signed with another key"
        stream, stamp = frame[5:7] + frame[-13:-12], int.from_bytes(frame[-12:-6], "little")
        if stamp <= self._streams.get(stream, self.stamp - NEW_STREAM_WITHIN):
            return "replays of older ones"
        if stream in self._streams or len(self._streams) < MAX_STREAMS:
            self._streams[stream] = stamp
        self.stamp = max(self.stamp, stamp)
        return ""

    def _digest(self, signed: bytes) -> bytes:
        return hashlib.sha256(self._key + signed).digest()[:6]
