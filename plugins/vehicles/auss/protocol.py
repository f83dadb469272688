"""Packets on the acoustic link, and what the vehicle says in them.

A.1 fixes the sync, the order of the parts, the padding and the check byte. All else in this file
is OURS, since the report is silent: widths, addresses, serial numbers, timing and the uplink.
"""

import binascii
import functools
import operator
import re
import struct
from collections.abc import Iterable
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
    min_altitude_ft: Annotated[float, unit("ft", 0, 600)] = 0
    """As `depth` or `altitude` last set it. It binds every later command."""
    newest_image: Annotated[int, unit("", 0)] = 0
    doppler_valid: bool = False
    """While it is false, the position comes from the vehicle's model of itself."""
    held_heading: Degrees | None = None
    """What a commanded heading of 0 now means. In a turn, it is where the turn will end."""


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
    serial: int = UNNUMBERED
    """Of the command that asked for it."""
    index: int = 0
    """Its place among that command's packets."""


def write_recorder_total(samples: int, packets: int) -> str:
    """The reply to `send_recorder`, from which the surface learns what it has missed."""
    return f"{samples} samples in {packets} packets"


def read_recorder_total(reply: str) -> tuple[int, int] | None:
    total = re.fullmatch(r"([0-9]{1,6}) samples in ([0-9]{1,4}) packets", reply)
    return (int(total[1]), int(total[2])) if total else None


Sensor = Literal["camera", "forward_sonar", "side_sonar"]


class Image(Telemetry):
    """A picture, a scan or a strip of side-looking sonar: where it was taken, and what it shows."""

    sensor: Sensor
    number: int
    north_ft: Feet
    east_ft: Feet
    altitude_ft: Feet
    heading: Degrees
    contacts: list[tuple[Feet, Feet]]
    packets: int
    packets_lost: int = 0


class ImagePart(Telemetry):
    """A part with filler for pixels, as in recordings of the first release."""

    image: Image
    index: int
    pixels: str


BITS_PER_PIXEL = (4, 6, 8, 0.5, 1, 2)
"""The three packings, then maximum, medium and minimum compression."""
BLOCK_COLUMNS = 16
MAX_ROWS = MAX_COLUMNS = 256
KEPT_IMAGES = 1024
"""At both ends: about fifty minutes of a sonar search."""


class Panel(NamedTuple):
    """Some rows of one sensor's pixels, in base 85."""

    packing: Annotated[int, msgspec.Meta(ge=0, lt=len(BITS_PER_PIXEL))]
    width: Annotated[int, msgspec.Meta(gt=0, le=MAX_COLUMNS, multiple_of=BLOCK_COLUMNS)]
    text: str


class Band(Telemetry):
    """One packet of an image. Each repeats the description, so any one can be shown alone."""

    sensor: Sensor
    number: Annotated[int, unit("", 1)]
    north_ft: Feet
    east_ft: Feet
    altitude_ft: Feet
    heading: Degrees
    contacts: list[tuple[Feet, Feet]]
    view: tuple[int, int, int]
    """A picture's width, length and 0; a strip's range, and its run north and east; or a scan's
    left, right and range. Feet and degrees."""
    height: Annotated[int, unit("px", 1, MAX_ROWS)]
    rows: Annotated[int, unit("px", 1, MAX_ROWS)]
    """In each band but the last."""
    index: Annotated[int, unit("", 0)]
    panels: Annotated[list[Panel], msgspec.Meta(min_length=1, max_length=2)]
    """Side by side. A strip has one for port and one for starboard."""

    def __post_init__(self) -> None:
        if self.index >= self.packets:
            raise ValueError("the band lies outside its image")

    @property
    def packets(self) -> int:
        return -(-self.height // self.rows)

    def belongs_with(self, other: "Band") -> bool:
        return msgspec.structs.replace(self, index=0, panels=[]) == msgspec.structs.replace(
            other, index=0, panels=[]
        )

    def image(self, lost: int) -> Image:
        place = self.north_ft, self.east_ft, self.altitude_ft, self.heading
        return Image(self.sensor, self.number, *place, self.contacts, self.packets, lost)


RESEND = "RTX"
"""Our one addition to the commands: `RTX,I7,I9.2,R1001.4;`. It skips the vehicle's queue, and its
reply lists the pieces that the vehicle no longer has."""
MAX_PIECES = 16


class Piece(NamedTuple):
    """Of an image (`I`) by its number, or of a recorder download (`R`) by its command's serial."""

    kind: str
    number: int
    packet: int | None = None
    """None for all of them."""


def write_pieces(pieces: Iterable[Piece]) -> str:
    return ",".join(f"{k}{n}" if packet is None else f"{k}{n}.{packet}" for k, n, packet in pieces)


def write_resend(pieces: Iterable[Piece]) -> str:
    return f"{RESEND},{write_pieces(pieces)};"


def read_pieces(text: str) -> list[Piece]:
    pieces = []
    for token in text.split(",") if text else ():
        if not (piece := re.fullmatch(r"([IR])([0-9]{1,10})(?:\.([0-9]{1,5}))?", token)):
            raise ValueError(f"{RESEND}: {token[:20]} names no data")
        pieces.append(Piece(piece[1], int(piece[2]), int(piece[3]) if piece[3] else None))
    return pieces


Uplink = Status | Engineering | Message | FlightRecord | ImagePart | Band
_KINDS: dict[str, type[Uplink]] = {
    "STA": Status,
    "ENG": Engineering,
    "MSG": Message,
    "FRD": FlightRecord,
    "IMG": ImagePart,
    "PIX": Band,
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
        names = kind.__struct_fields__[: len(values)]  # Those with defaults may be left off.
        return msgspec.convert(dict(zip(names, values, strict=True)), kind)
    except (msgspec.MsgspecError, RecursionError) as error:
        raise ValueError(f"{code}: {error}") from None


def _require_plausible(value: object) -> None:
    if isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            _require_plausible(item)
    elif isinstance(value, int | float) and abs(value) > LARGEST_NUMBER:
        raise ValueError("the report has a number that is absurdly large")
