"""The bitbus utilities, A.2.20.11. The bus carries the thrusters and the weight releases."""

from typing import Any

from .form import moves, reads, sets
from .slots import Choice, Data, Number

_REMOTE = Choice("node", {"center": 4, "aft": 15})
_NODE = Choice("node", {"master": 255, **_REMOTE.tokens})
_FIRST = Number("first", 0, 65_535)
_ENVELOPE = (
    Number("control", 0, 255, default=64),
    _REMOTE,
    Number("task", 0, 255),
    Number("command", 0, 255),
)
# "9 + data bytes: 0 to 9" is read as up to nine data bytes, and so a length of 9 to 18.
_MESSAGE = Data(0, 9, overhead=9, between=_ENVELOPE)


def _in_order(args: Any) -> None:
    if args.last < args.first:
        raise ValueError("last: must not be below first")


FORMS = (
    moves("bitbus_reset", "Reset a node's software.", "MVU,11,0", _NODE, hazardous=True),
    sets("bitbus_read_port", "Read a node's I/O port.", "MVU,11,5", _NODE, Number("port", 0, 255)),
    reads(
        "bitbus_read",
        "Read a node's external memory.",
        "MVU,11,8",
        _NODE,
        _FIRST,
        Number("last", 0, 65_535),
        rule=_in_order,
    ),
    moves(
        "bitbus_write",
        "Write to a node's external memory.",
        "MVU,11,9",
        _NODE,
        _FIRST,
        Data(1, 17),
        hazardous=True,
    ),
    moves("bitbus_resync", "Resynchronise a node.", "MVU,11,10", _REMOTE, hazardous=True),
    moves(
        "bitbus_reset_hardware",
        "Reset the master, or both other nodes.",
        "MVU,11,16",
        Choice("node", {"master": 255, "both": 4}),
        hazardous=True,
    ),
    moves("bitbus_send", "Send a message to a node.", "MVU,11,17", _MESSAGE, hazardous=True),
    sets(
        "bitbus_receive",
        "Fetch the answer to bitbus_send.",
        "MVU,11,18",
        Number("length", 9, 18, "bytes", 9),
        *_ENVELOPE,
    ),
    moves(
        "bitbus_power",
        "Switch all or part of the bitbus.",
        "MVU,11,19",
        Choice(
            "mode",
            {"off_briefly": 0, "aft_off": 85, "off": 105, "on": 255, "report": 1},
            otherwise="report",
        ),
        hazardous=True,
    ),
    moves("bitbus_exchange", "Send, then fetch the answer.", "MVU,11,20", _MESSAGE, hazardous=True),
)
