"""Packets on the acoustic link, and what the vehicle says in them.

A.1 fixes the sync, the order of the parts, the padding and the check byte. All else in this file
is OURS, since the report is silent: widths, addresses, serial numbers, timing and the uplink.
"""

import binascii
import functools
import operator
import struct
from typing import Annotated, Literal, NamedTuple

import msgspec

from gateway.sdk import Degrees, Packets, Seconds, Telemetry, Volts, unit

SYNC = b"~~~"
SURFACE, VEHICLE = 1, 2
UNNUMBERED = 0
"""The serial of uplink packets, and of a stop whose sender has not heard the vehicle."""
LAST_SERIAL = 0xFFFF
ENQUIRY = ""
"""An empty string under a command's serial asks for that command's reply again."""
BLOCK_BYTES = 16
MAX_PACKET_BYTES = 2048
LARGEST_NUMBER = 2**32
"""In a report. JSON has no bound, but the bus's integers and a fence's arithmetic do."""

# Length, source, destination, serial; then a CRC of these, because the check byte covers only the
# text, and a damaged serial would make a repeated command look new.
_HEADER = struct.Struct(">HBBH")
_WORD = struct.Struct(">H")
_AUX_AT = len(SYNC) + _HEADER.size + _WORD.size
_TEXT_AT = _AUX_AT + _WORD.size

MODEM_BAUD = 9600
DOWNLINK_BITS_PER_S = 1200
SOUND_FT_PER_S = 5000.0
TURNAROUND_S = 1.2
"""After its status report the vehicle listens for a round trip and this long."""

Feet = Annotated[float, unit("ft")]
Point = tuple[float, float]
"""North and east, in feet."""


class Packet(NamedTuple):
    source: int
    serial: int
    text: str


def pack(source: int, serial: int, text: str) -> bytes:
    body = text.encode("ascii") + b"\r"
    nulls = 1 + -(_TEXT_AT + len(body) + 2) % BLOCK_BYTES
    destination = VEHICLE if source == SURFACE else SURFACE
    header = _HEADER.pack(_TEXT_AT + len(body) + nulls + 1, source, destination, serial)
    headers = header + _crc(header) + _WORD.pack(len(body))
    return SYNC + headers + body + bytes(nulls) + bytes([_check_byte(body)])


def unpack(frame: bytes) -> Packet:
    """Read a frame that `AcousticPackets` has passed."""
    _, source, _, serial = _HEADER.unpack_from(frame, len(SYNC))
    return Packet(source, serial, _body(frame)[:-1].decode("ascii"))


def serials_ahead(serial: int, of: int) -> int:
    """Negative if it is behind. Serials go round, from 1 to `LAST_SERIAL`."""
    return (serial - of + LAST_SERIAL // 2) % LAST_SERIAL - LAST_SERIAL // 2


def airtime_s(packet: bytes, bits_per_s: int = DOWNLINK_BITS_PER_S) -> float:
    return 8 * len(packet) / bits_per_s


def travel_s(depth_ft: float) -> float:
    """One way, with the ship overhead."""
    return depth_ft / SOUND_FT_PER_S


class AcousticPackets(Packets):
    sync = SYNC
    header_length = _TEXT_AT
    gap = 2.0

    def length(self, header: bytes) -> int | None:
        fields = header[len(SYNC) : len(SYNC) + _HEADER.size]
        length: int = _HEADER.unpack(fields)[0]
        intact = header[_AUX_AT - _WORD.size : _AUX_AT] == _crc(fields)
        return length if intact and length <= MAX_PACKET_BYTES else None

    def valid(self, frame: bytes) -> bool:
        body = _body(frame)
        padding = frame[_TEXT_AT + len(body) : -1]
        filled = body.endswith(b"\r") and bool(padding) and not any(padding)
        return filled and frame[-1] == _check_byte(body)


def _body(frame: bytes) -> bytes:
    return frame[_TEXT_AT : _TEXT_AT + _WORD.unpack_from(frame, _AUX_AT)[0]]


def _crc(header: bytes) -> bytes:
    return _WORD.pack(binascii.crc_hqx(header, 0xFFFF))


def _check_byte(body: bytes) -> int:
    return functools.reduce(operator.xor, body, 0)


State = Literal["queued", "running", "paused", "done", "rejected", "aborted"]
OPEN_STATES = ("queued", "running", "paused")


class Receipt(NamedTuple):
    """What has become of one command string."""

    serial: int
    state: State
    percent: int
    replied: bool
    """There is a `Message` for it: a result, or why it did not run."""


class Status(Telemetry):
    """The vehicle's report. It ends each of its turns on the link."""

    north_ft: Feet
    east_ft: Feet
    depth_ft: Annotated[float, unit("ft", 0, 99_999)]
    altitude_ft: Feet | None
    heading: Degrees
    speed_ft_s: Annotated[float, unit("ft/s")]
    mode: str
    activity: str
    """The running command's code, if any."""
    leg: int
    """Of the running or paused survey, from 1; otherwise 0."""
    at_navigation_stop: bool
    paused_at: tuple[Feet, Feet] | None
    doppler: bool
    lowest_cell_mv: Annotated[int, unit("mV")]
    alarm: str
    period_s: Annotated[int, unit("s", 5, 9999)]
    packets_waiting: int
    bad_packets: int
    newest_serial: Annotated[int, unit("", 0, LAST_SERIAL)]
    receipts: list[Receipt]


class Engineering(Telemetry):
    """What the long status report adds."""

    clock_s: Seconds
    pitch: Degrees
    battery: Volts
    current: Annotated[float, unit("A")]
    emergency_battery: Volts
    release_capacitor: Volts


class Message(Telemetry):
    """Words from the vehicle: about the command with this serial, or with 0 about none."""

    serial: int
    text: str


class FlightRecord(Telemetry):
    """Samples of one parameter of table A-1: the vehicle's time of day and the value."""

    code: str
    samples: list[tuple[Seconds, float]]


class Image(Telemetry):
    """A picture, a scan or a strip of side-looking sonar: where it was taken, and what it shows."""

    sensor: Literal["camera", "forward_sonar", "side_sonar"]
    number: int
    north_ft: Feet
    east_ft: Feet
    altitude_ft: Feet
    heading: Degrees
    contacts: list[tuple[Feet, Feet]]
    packets: int
    packets_lost: int = 0


class ImagePart(Telemetry):
    """Each part repeats the description, so that any one of them is enough to mark a contact."""

    image: Image
    index: int
    pixels: str


Uplink = Status | Engineering | Message | FlightRecord | ImagePart
_KINDS: dict[str, type[Uplink]] = {
    "STA": Status,
    "ENG": Engineering,
    "MSG": Message,
    "FRD": FlightRecord,
    "IMG": ImagePart,
}
_CODES = {kind: code for code, kind in _KINDS.items()}


def pack_uplink(report: Uplink) -> bytes:
    """A code, then the fields in order as a JSON array."""
    fields = msgspec.json.encode(msgspec.structs.astuple(report)).decode()
    return pack(VEHICLE, UNNUMBERED, f"{_CODES[type(report)]},{fields};")


def read_uplink(text: str) -> Uplink:
    code, _, rest = text.removesuffix(";").partition(",")
    if code not in _KINDS:
        raise ValueError(f"no report has the code {code!r}")
    kind = _KINDS[code]
    try:
        values = msgspec.json.decode(rest, type=list)
        _require_plausible(values)
        return msgspec.convert(dict(zip(kind.__struct_fields__, values, strict=True)), kind)
    except (msgspec.MsgspecError, RecursionError) as error:
        raise ValueError(f"{code}: {error}") from None


def _require_plausible(value: object) -> None:
    if isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            _require_plausible(item)
    elif isinstance(value, int | float) and abs(value) > LARGEST_NUMBER:
        raise ValueError("the report has a number that is absurdly large")
