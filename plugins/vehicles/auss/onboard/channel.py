"""Appendix B: the command channel between the main computer (MV) and the sensor computer (VS)."""

import re
from collections import Counter, deque
from collections.abc import Callable, Container
from enum import IntEnum

from gateway.sdk import Failed, Station

BYTE_S = 10 / 4800
MAX_FIELD = 5


class Error(IntEnum):
    """B.5. The answer is `ER` and the number."""

    FIELD_TOO_LONG = 0
    TOO_MANY_FIELDS = 1
    TOO_FEW_FIELDS = 2
    BAD_DATA = 3
    BAD_TOKEN = 4
    TOKEN_TOO_LONG = 5
    NO_TOKEN = 6
    TOKEN_TOO_SHORT = 7


class Malformed(ValueError):
    def __init__(self, error: Error) -> None:
        self.error = error


def _span(low: int, high: int) -> range:
    return range(low, high + 1)


_BYTE, _PERCENT, _ANGLE = _span(0, 255), _span(0, 100), _span(-90, 90)
_RANGE, _RATE = (125, 250, 500, 1000, 2000), (1200, 2400)
_CAMERAS = (_span(0, 1), _span(0, 12), _span(0, 4), _BYTE)
_SERIES = (*_CAMERAS, _span(0, 9), _BYTE, _span(0, 400))
_WIDE = _span(-32_766, 32_766)

TO_SENSOR_COMPUTER: dict[str, tuple[Container[int], ...]] = {
    # Abort, pause and continue: acoustic link, obstacle sonar, TV, forward sonar, side sonar, all.
    **{verb + unit: () for verb in ("AB", "PA", "CO") for unit in "AOTFSG"},
    "TVM": _CAMERAS,
    "TVS": (),
    "TVI": _SERIES,
    "TVD": _SERIES,
    "TVX": (),
    "SAC": (_span(0, 4), _RATE, _RATE, _BYTE, _BYTE, _span(0, 1), _span(0, 3)),
    "OAA": (_BYTE,),
    "OAD": (_BYTE,),
    "OAU": (_BYTE,),
    "FLS": (_ANGLE, _ANGLE, _RANGE, _PERCENT, _PERCENT, _span(0, 99)),
    "SLS": (_RANGE, _RANGE, _BYTE, _BYTE, _BYTE, *[_PERCENT] * 4),
    "SLT": (_RANGE, _RANGE, *[_PERCENT] * 4, _span(0, 60)),
    "SPU": (_span(1, 7), *[_BYTE] * 7, _span(-32_768, 32_767), _WIDE, _WIDE),
    "TEL": (_span(0, 2),),
    "STV": (),
    "SCT": (_span(0, 23), _span(0, 59), _span(0, 59)),
    # B.3, none of which is acknowledged.
    "RSS": (),
    "VPR": (_span(0, 999),),
    "MSR": (
        *(_span(0, 23), _span(0, 59), _span(0, 599)),
        *(_span(-99_999, 99_999), _span(-99_999, 99_999), _span(0, 600), _span(0, 99_999)),
        *(_span(0, 200), _span(0, 3600)),
    ),
}


def read_command(line: str) -> tuple[str, list[int]]:
    """The token and the parameters. Ours: a value out of its range is bad data."""
    token, *fields = line.split(",")
    if len(token) != 3:
        short = Error.TOKEN_TOO_SHORT if line else Error.NO_TOKEN
        raise Malformed(Error.TOKEN_TOO_LONG if len(token) > 3 else short)
    if token not in TO_SENSOR_COMPUTER:
        raise Malformed(Error.BAD_TOKEN)
    ranges = TO_SENSOR_COMPUTER[token]
    for field, allowed in zip(fields, ranges, strict=False):
        if len(field) > MAX_FIELD + field.startswith(("+", "-")):
            raise Malformed(Error.FIELD_TOO_LONG)
        if not re.fullmatch(r"[+-]?[0-9]+", field) or int(field) not in allowed:
            raise Malformed(Error.BAD_DATA)
    if len(fields) != len(ranges):
        raise Malformed(
            Error.TOO_MANY_FIELDS if len(fields) > len(ranges) else Error.TOO_FEW_FIELDS
        )
    return token, [int(field) for field in fields]


class Wire:
    """One direction: lines that end in a carriage return, at 4800 bit/s."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._free_at = station.now
        self.listeners: list[Callable[[str], None]] = []

    def send(self, *fields: object) -> None:
        line, now = ",".join(map(str, fields)), self._station.now
        self._free_at = max(now, self._free_at) + len(line + "\r") * BYTE_S
        self._station.after(self._free_at - now, lambda: [hear(line) for hear in self.listeners])


class Channel:
    """The main computer's end."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._unanswered: deque[list[str]] = deque()
        self.to_sensors, self.to_main = Wire(station), Wire(station)
        self.to_main.listeners.append(self._hear)
        self.requests: dict[str, Callable[..., None]] = {}
        """What to do about each of the sensor computer's requests."""
        self.completions: Counter[str] = Counter()
        self.eighths_sent = 8
        """Of the mosaic's last picture."""

    def tell(self, token: str, *parameters: int) -> list[str]:
        """Send a command. The list will hold its answer; answers come in order."""
        self._unanswered.append([])
        self.to_sensors.send(token, *parameters)
        return self._unanswered[-1]

    async def command(self, token: str, *parameters: int) -> None:
        answer = self.tell(token, *parameters)
        await self._station.until(lambda: answer)
        if answer[0] != f"ACK,{token}":
            raise Failed(f"the sensor computer answered {token} with {answer[0]}")

    async def complete(self, token: str, *parameters: int) -> None:
        await self.command(token, *parameters)
        before = self.completions[token]
        await self._station.until(lambda: self.completions[token] > before)

    def _hear(self, line: str) -> None:
        token, *fields = line.split(",")
        if token == "ACK" or token.startswith("ER"):
            if self._unanswered:
                self._unanswered.popleft().append(line)
        elif token == "FIN":
            self.completions[fields[0]] += 1
        elif token.startswith("FI"):
            self.eighths_sent = 8 if token == "FIX" else int(token[2])
        elif token in self.requests:
            self.requests[token](*map(int, fields))
