"""The link's messages in words, as the operator's display shows them (section 5.1)."""

from collections import deque

from msgspec.structs import asdict

from gateway.sdk import Seconds, Station, Telemetry

from . import protocol
from .protocol import Side

KEPT = 200
MEANINGS = {
    "BA": "break away",
    "CC": "the order is complete",
    "CE": "the last message was garbled",
    "CR": "ready for an order",
    "CS": "cancel the order",
    "DL": "open a download",
    "DR": "the download is accepted",
    "FE": "the station has stopped",
    "FH": "the station has docked",
    "GI": "pass one piece",
    "GO": "pass a front and a charge",
    "GR": "pass a one-piece round",
    "RI": "send the inventory",
    "SI": "an order for one piece",
    "SO": "a whole order",
    "SV": "the order is void",
    "TE": "the receiver has stopped",
    "TF": "open a transfer",
    "TH": "the receiver hears",
    "TR": "the transfer is accepted",
    "UD": "agreed to undock",
    "UR": "a request to undock",
    "VI": "the inventory",
}


class Message(Telemetry):
    """One message on the link. A garbled one has no command."""

    number: int
    time: Seconds
    """Since this end started."""
    sender: Side
    command: str | None
    text: str


def in_words(message: protocol.Message) -> str:
    meaning, data = MEANINGS[message.command], message.data
    if not data:
        return meaning
    if message.command == "VI":
        counts = asdict(protocol.unpack_inventory(data))
        return f"{meaning}: {', '.join(f'{count} {name}' for name, count in counts.items())}"
    if message.command in ("FE", "TE"):
        return f"{meaning}: code {data[0]}"
    pieces = protocol.unpack_pieces(data)
    return f"{meaning}: {', '.join(pieces) if pieces else f'unknown codes {data.hex()}'}"


class MessageLog:
    def __init__(self, end: Station) -> None:
        self._end, self._began = end, end.now
        self.latest: deque[Message] = deque(maxlen=KEPT)

    def add(self, sender: Side, message: protocol.Message | None, *, publish: bool = True) -> None:
        entry = Message(
            self.latest[-1].number + 1 if self.latest else 1,
            round(self._end.now - self._began, 3),
            sender,
            message.command if message else None,
            in_words(message) if message else "garbled",
        )
        self.latest.append(entry)
        if publish:
            self._end.publish(entry)
