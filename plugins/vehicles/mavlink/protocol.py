"""MAVLink 1 and 2 frames, and the protocol's numbers that this plugin uses."""

import contextlib
import copy
import re
from collections.abc import Iterator
from enum import IntEnum
from typing import Any

from fastcrc.crc16 import mcrf4xx

from gateway.sdk import Framing, Skipped

from .messages import BY_ID, BY_NAME, Message
from .signing import SIGNATURE_BYTES, Signing

VERSION_1, VERSION_2 = 0xFE, 0xFD
SIGNED = 0x01
RESCUE_LINK_ID = 1

DEGREES_E7 = 10_000_000
UNKNOWN_U16 = 0xFFFF
ARDUPILOT, NO_AUTOPILOT = 3, 8  # MAV_AUTOPILOT
GROUND_STATION = 6  # MAV_TYPE
CUSTOM_MODE, ARMED = 0x01, 0x80  # MAV_MODE_FLAG
FRAME_RELATIVE_ALTITUDE, FRAME_BODY = 6, 9  # MAV_FRAME
VELOCITY_AND_YAW_RATE = 0x5C7  # POSITION_TARGET_TYPEMASK: everything else is ignored.
POSITION_ONLY = 0xDF8
REAL32 = 9  # MAV_PARAM_TYPE
FORCE = 21196  # Disarm whatever the vehicle is doing.
STICK_TRAVEL = 1000


class Order(IntEnum):
    """MAV_CMD."""

    SET_MODE = 176
    CHANGE_SPEED = 178
    SET_RELAY = 181
    SET_SERVO = 183
    REPOSITION = 192
    ARM_DISARM = 400
    SET_MESSAGE_INTERVAL = 511
    REQUEST_MESSAGE = 512


class Result(IntEnum):
    """MAV_RESULT."""

    ACCEPTED = 0
    TEMPORARILY_REJECTED = 1
    DENIED = 2
    UNSUPPORTED = 3
    FAILED = 4
    IN_PROGRESS = 5
    CANCELLED = 6


_next_marker = re.compile(rb"[\xfd\xfe]").search


class MavlinkFraming(Framing):
    """Both versions, mixed. After a bad frame the search goes on one byte later.

    An unknown message has no CRC that we can check, so its length is not trusted either.
    """

    gap = 0.5  # Or a damaged length could hide many seconds of a link that has only heartbeats.

    def cut(self, data: bytes, start: int) -> tuple[int, bytes | Skipped] | None:
        marker, available = data[start], len(data) - start
        if marker == VERSION_2:
            if available < 10:
                return None
            flags = data[start + 2]
            message = BY_ID.get(data[start + 7] | data[start + 8] << 8 | data[start + 9] << 16)
            if flags > SIGNED:
                return start + 1, Skipped.NOISE
            if message is None:  # With these bytes zero it is a real header, and counts.
                plausible = not (data[start + 3] or data[start + 9])
                return start + 1, Skipped.DAMAGED if plausible else Skipped.NOISE
            crc_at = start + 10 + data[start + 1]
            end = crc_at + 2 + flags * SIGNATURE_BYTES
        elif marker == VERSION_1:
            if available < 6:
                return None
            message, length = BY_ID.get(data[start + 5]), data[start + 1]
            if message is None or not message.version_1_size <= length <= message.size:
                return start + 1, Skipped.NOISE
            crc_at = start + 6 + length
            end = crc_at + 2
        else:
            found = _next_marker(data, start)
            return found.start() if found else len(data), Skipped.NOISE
        if end > len(data):
            return None
        crc = mcrf4xx(data[start + 1 : crc_at] + message.crc_extra)
        if crc != data[crc_at] | data[crc_at + 1] << 8:
            return start + 1, Skipped.DAMAGED
        return end, data[start:end]


def split(frame: bytes) -> tuple[int, int, Message, bytes]:
    """The system, component, kind and payload of a frame that has passed the framing."""
    if frame[0] == VERSION_2:
        message = BY_ID[frame[7] | frame[8] << 8 | frame[9] << 16]
        return frame[5], frame[6], message, frame[10 : 10 + frame[1]]
    return frame[3], frame[4], BY_ID[frame[5]], frame[6:-2]


class Sender:
    """Makes and numbers the frames of one component."""

    def __init__(self, system: int, component: int, marker: int = VERSION_2) -> None:
        self.system, self.component, self.marker = system, component, marker
        self._sequence = -1
        self.signing: Signing | None = None

    @contextlib.contextmanager
    def off_the_record(self) -> Iterator[None]:
        """Frames made meanwhile are numbered from 0, and leave no gap in our own numbers."""
        sequence, self._sequence = self._sequence, -1
        signing, self.signing = self.signing, copy.copy(self.signing)
        if self.signing:  # A stream of their own, or our later frames would make them replays.
            self.signing.link_id = RESCUE_LINK_ID
        try:
            yield
        finally:
            self._sequence, self.signing = sequence, signing

    def frame(self, name: str, /, **fields: Any) -> bytes:
        message = BY_NAME[name]
        return self.wrap(message, message.encode(fields))

    def wrap(self, message: Message, payload: bytes) -> bytes:
        self._sequence = (self._sequence + 1) & 0xFF
        source = self._sequence, self.system, self.component
        if self.marker == VERSION_2:
            payload = payload.rstrip(b"\0") or b"\0"
            header = bytes((VERSION_2, len(payload), SIGNED if self.signing else 0, 0, *source))
            header += message.id.to_bytes(3, "little")
        else:
            payload = payload[: message.version_1_size]
            header = bytes((VERSION_1, len(payload), *source, message.id))
        body = header + payload
        frame = body + mcrf4xx(body[1:] + message.crc_extra).to_bytes(2, "little")
        return self.signing.sign(frame) if self.signing else frame

    def fault_in(self, frame: bytes) -> str:
        """Why a frame that has come is not to be believed; empty if it is."""
        if self.signing is None:
            return ""
        return self.signing.fault(frame) if frame[0] == VERSION_2 and frame[2] else "unsigned"
