"""The messages of the docking link: section 4 and appendix B of the report."""

from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple

from msgspec.structs import astuple

from gateway.sdk import Packets, Telemetry

BAUD = 2400
BYTE_S = 10 / BAUD
GAP_S = 0.05
"""Silence that ends a burst of bytes. The report gives none; this is 12 bytes' time."""
MAX_DATA_BYTES = 250
EMPTY_COUNT = 5
"""The count of a message with no data: header, count, two letters and the sum."""
ZERO = 0xFF
"""How `VI` says none."""

Side = Literal["receiver", "station"]
Direction = Literal["transfer", "download"]
Piece = Literal["ke_140", "he_140", "ke_120", "he_120", "charge"]
CellKind = Literal["140", "120", "charge"]

PIECE_CODES: dict[Piece, int] = {
    "ke_140": 0x04,
    "he_140": 0x08,
    "ke_120": 0x01,
    "he_120": 0x02,
    "charge": 0x40,
}
CELL_FOR: dict[Piece, CellKind] = {
    "ke_140": "140",
    "he_140": "140",
    "ke_120": "120",
    "he_120": "120",
    "charge": "charge",
}
_FROM_BOTH = {"BA", "CC", "CE", "GI", "GR", "UD", "UR"}
SENT_BY: dict[Side, set[str]] = {
    "receiver": _FROM_BOTH | {"CS", "DL", "GO", "RI", "SI", "SO", "TE", "TF", "TH"},
    "station": _FROM_BOTH | {"CR", "DR", "FE", "FH", "SV", "TR", "VI"},
}
# Footnotes in appendix B leave room for one byte of error code in FE and TE.
_DATA_BYTES = {"SI": (1, 1), "SO": (1, MAX_DATA_BYTES), "VI": (8, 8), "FE": (0, 1), "TE": (0, 1)}

OPENS: dict[Direction, str] = {"transfer": "TF", "download": "DL"}
ACCEPTS: dict[Direction, str] = {"transfer": "TR", "download": "DR"}
PIECES_CALLED = {"GO": 2, "GI": 1, "GR": 1}


class Message(NamedTuple):
    command: str
    data: bytes = b""

    def __str__(self) -> str:
        has_code = self.data and self.command in ("FE", "TE")
        return f"{self.command}, code {self.data[0]}" if has_code else self.command


class Inventory(Telemetry):
    """The pieces that the station holds, and its empty cells."""

    ke_140: int
    he_140: int
    ke_120: int
    he_120: int
    charge: int
    empty_140: int
    empty_120: int
    empty_charge: int


class MessageFraming(Packets):
    """Cuts by the count: a sum can be 00, and a count or a sum can be `S`."""

    sync = b"S"
    header_length = 2
    gap = GAP_S

    def length(self, header: bytes) -> int | None:
        return header[1] + 1 if header[1] >= EMPTY_COUNT else None

    def valid(self, frame: bytes) -> bool:
        return frame[-1] == 0 and sum(frame[:-2]) % 256 == frame[-2]


def encode(message: Message) -> bytes:
    body = b"S%c%b%b" % (EMPTY_COUNT + len(message.data), message.command.encode(), message.data)
    return body + bytes([sum(body) % 256, 0])


def decode(frame: bytes) -> Message:
    """Raises `ValueError` for an unknown command, or data of the wrong length."""
    message = Message(frame[2:4].decode("ascii"), frame[4:-2])
    if not any(message.command in commands for commands in SENT_BY.values()):
        raise ValueError(f"there is no command {message.command!r}")
    fewest, most = _DATA_BYTES.get(message.command, (0, 0))
    if not fewest <= len(message.data) <= most:
        raise ValueError(f"{message.command} cannot have {len(message.data)} bytes of data")
    return message


def longest_frame_s(sender: Side) -> float:
    most = max(_DATA_BYTES.get(command, (0, 0))[1] for command in SENT_BY[sender])
    return (EMPTY_COUNT + most + 1) * BYTE_S


def pack_pieces(pieces: Sequence[Piece]) -> bytes:
    return bytes(PIECE_CODES[piece] for piece in pieces)


def unpack_pieces(data: bytes) -> list[Piece] | None:
    """The pieces before any 00, which ends an order. None if a code is a reserved one."""
    by_code = {code: piece for piece, code in PIECE_CODES.items()}
    codes = data.partition(b"\0")[0]
    return [by_code[code] for code in codes] if by_code.keys() >= set(codes) else None


def pack_inventory(inventory: Inventory) -> bytes:
    return bytes(count or ZERO for count in astuple(inventory))


def unpack_inventory(data: bytes) -> Inventory:
    return Inventory(*(0 if count == ZERO else count for count in data))


def call_for(pieces: Sequence[Piece]) -> str:
    """The command that asks for as much of the head of a queue as one command can."""
    kinds = [CELL_FOR[piece] for piece in pieces[:2]]
    return "GO" if kinds == ["140", "charge"] else "GR" if kinds[0] == "120" else "GI"


def lacking(inventory: Inventory, direction: Direction, pieces: Sequence[Piece]) -> dict[str, int]:
    """By how many the station falls short of an order, under the inventory's names."""
    needed = Counter(
        piece if direction == "transfer" else f"empty_{CELL_FOR[piece]}" for piece in pieces
    )
    short = {name: count - getattr(inventory, name) for name, count in needed.items()}
    return {name: count for name, count in short.items() if count > 0}
