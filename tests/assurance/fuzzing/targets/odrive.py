"""CANSimple frames. A frame's content is its id in two bytes, and then its data."""

from gateway.sdk import CanFrame, Lines
from plugins.vehicles.odrive.driver import ODrive
from tests.assurance.fuzzing.wire import Scene, Wire

BASE = {"counts_per_metre": 2, "track": 0.4, "top_speed": 1.0}
DRIVE = ("drive", {"forward": 0.5, "turn": 0.2})
REMOTE, EXTENDED = 0x8000, 0x4000


class Frames(Wire):
    scenes = (
        Scene(ODrive, (1, "acquire", DRIVE, 1, "stop", 2), options=BASE),
        Scene(ODrive, (0.3, "acquire", DRIVE, 0.5, "estop", 1.5, "reset", ("clear_errors", {}), 1)),
        Scene(
            ODrive,
            (1, "acquire", ("velocity", {"yaw_rate": 30}), 0.5, "replug", 2),
            options=BASE | {"firmware": "0.5", "left_node": 9, "invert_left": True},
        ),
    )
    framing = Lines(end=b"\r")
    longest_s = 10.0
    name_bytes = 2

    def seal(self, content):
        head = int.from_bytes(content[:2])
        kind = bool(head & EXTENDED), bool(head & REMOTE)
        return CanFrame(head & 0x7FF, content[2:10], *kind).to_bytes()

    def unseal(self, frame):
        message = CanFrame.from_bytes(frame)
        return message.id.to_bytes(2) + message.data

    def rare_frames(self):
        return [b"\x00\x01\x00\x10\x00\x00\x01\x00\x00\x00", b"\x80\x09", b"\x40\x01"]


TARGET = Frames()
