"""The switchbox packet: `F1 F1`, 16 data bytes as upper-case hex, and the sum of that text."""

import functools
import re
from dataclasses import dataclass

from gateway.sdk import Packets

BAUD = 9600
PERIOD_S = 0.04
SYNC = b"\xf1\xf1"
LENGTH = 36
CENTRE = 128

# Bits 0 to 7 of each byte of switches. None is a bit that this plugin neither sets nor reports:
# a fixed bit, a firing circuit, the laser or the enable key.
_LAYOUT: dict[int, tuple[str | None, ...]] = {
    0: ("tool", "safety", "brake_release", "speed_high",
        "front_up", "front_down", "rear_up", "rear_down"),
    1: ("pan_left", "pan_right", "tilt_up", "tilt_down",
        "focus_down", "focus_up", "iris_up", "iris_down"),
    2: ("zoom_down", "zoom_up", "inset_4", None, None, "inset_3", "fibre_unwind", "fibre_take_up"),
    4: ("shoulder_cw", "shoulder_ccw", "torso_left", "torso_right",
        "wrist_cw", "wrist_ccw", "roll_ccw", "roll_cw"),
    5: ("gripper_open", "gripper_close", "elbow_cw", "elbow_ccw"),
    10: ("mast_up", "mast_down", "extend_left", "extend_right", "graphics_down", "graphics_up"),
    13: ("inset_1", "inset_2", "main_2", "main_3", "main_4", "speed_low"),
}  # fmt: skip
SWITCHES = {
    name: (byte, 1 << bit)
    for byte, names in _LAYOUT.items()
    for bit, name in enumerate(names)
    if name
}

AXES = {  # The switch for a positive value, then its opposite.
    "front": ("front_up", "front_down"),
    "rear": ("rear_up", "rear_down"),
    "pan": ("pan_right", "pan_left"),
    "tilt": ("tilt_up", "tilt_down"),
    "focus": ("focus_up", "focus_down"),
    "iris": ("iris_up", "iris_down"),
    "zoom": ("zoom_up", "zoom_down"),
    "mast": ("mast_up", "mast_down"),
    "reel": ("fibre_unwind", "fibre_take_up"),
    "shoulder": ("shoulder_cw", "shoulder_ccw"),
    "torso": ("torso_right", "torso_left"),
    "elbow": ("elbow_cw", "elbow_ccw"),
    "wrist": ("wrist_cw", "wrist_ccw"),
    "extend": ("extend_right", "extend_left"),
    "roll": ("roll_cw", "roll_ccw"),
    "gripper": ("gripper_open", "gripper_close"),
    "graphics": ("graphics_up", "graphics_down"),
}

_NUMBERS = {"pivot": 6, "drive": 7, "arm_speed": 8, "light": 9, "code": 11, "battery": 14}
_FIXED = {2: (0x18, 0x18), 3: (0x70, 0x20), 5: (0xF0, 0x90), 15: (0xFF, 0x02)}  # Mask, value.
_UNUSED_BYTE = 12  # The document's table says 00; its example and its margin say FF.
_HEX_TEXT = re.compile(rb"[0-9A-F]{32}")


@dataclass(frozen=True)
class Packet:
    """The defaults of `code` and `battery` are those of the document's example."""

    switches: frozenset[str] = frozenset()
    pivot: int = CENTRE
    drive: int = CENTRE
    arm_speed: int = 0
    light: int = 0
    code: int = 0xFF
    battery: int = 0xCC

    def direction(self, axis: str) -> int:
        positive, negative = AXES[axis]
        return (positive in self.switches) - (negative in self.switches)


@functools.lru_cache(maxsize=8)  # Most packets are the same as the one before.
def encode(packet: Packet) -> bytes:
    for axis, pair in AXES.items():
        if packet.switches.issuperset(pair):
            raise ValueError(f"{axis}: opposed switches must not be closed together")
    data = bytearray(16)
    for byte, (_, value) in _FIXED.items():
        data[byte] = value
    data[_UNUSED_BYTE] = 0xFF
    for name, byte in _NUMBERS.items():
        data[byte] = getattr(packet, name)
    for name in packet.switches:
        byte, mask = SWITCHES[name]
        data[byte] |= mask
    text = data.hex().upper().encode()
    return SYNC + text + _sum(text)


@functools.lru_cache(maxsize=8)
def decode(frame: bytes) -> Packet:
    """Read a frame that has passed `PacketFraming`."""
    data = bytes.fromhex(frame[2:34].decode())
    for byte, (mask, value) in _FIXED.items():
        if data[byte] & mask != value:
            raise ValueError(f"the fixed bits of byte {byte} are wrong")
    closed = frozenset(name for name, (byte, mask) in SWITCHES.items() if data[byte] & mask)
    return Packet(closed, **{name: data[byte] for name, byte in _NUMBERS.items()})


def to_stick(effort: float) -> int:
    return CENTRE + round(effort * 127)


def from_stick(raw: int) -> float:
    return max(-1.0, (raw - CENTRE) / 127)


def _sum(text: bytes) -> bytes:
    return sum(text).to_bytes(2, "little")


class PacketFraming(Packets):
    sync = SYNC
    header_length = len(SYNC)

    def length(self, header: bytes) -> int:
        return LENGTH

    def valid(self, frame: bytes) -> bool:
        return bool(_HEX_TEXT.fullmatch(frame[2:34])) and frame[34:] == _sum(frame[2:34])
