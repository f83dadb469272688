"""Events as a spreadsheet's table, or as a map's track."""

import csv
import functools
import json
import math
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime
from typing import Any, TextIO

from gateway.bus.events import Event
from gateway.errors import GatewayError
from gateway.text import printable

_FORMULA_STARTS = ("=", "+", "-", "@")
_OWN_COLUMNS = ("time", "t", "seq")
_NUMBERS = frozenset((int, float, bool))
_LARGEST = 1e300  # JSON can hold an integer that no float can.


def iso_time(t: float) -> str:
    fraction, seconds = math.modf(t)
    carry, microseconds = divmod(round(fraction * 1e6), 1_000_000)
    return f"{_iso_second(seconds + carry)}.{microseconds // 1000:03}Z"


@functools.lru_cache(maxsize=8)
def _iso_second(t: float) -> str:
    return datetime.fromtimestamp(t, UTC).isoformat().removesuffix("+00:00")


def write_csv(read: Callable[[], Iterable[Event]], output: TextIO) -> int:
    """Reads twice: a column may first appear in the last event."""
    seen: dict[str, Any] = {}
    for event in read():
        seen.update(_flat(event.data))
    columns, table = list(seen), csv.writer(output)
    table.writerow(
        [*_OWN_COLUMNS, *(_cell(f"data.{c}" if c in _OWN_COLUMNS else c) for c in columns)]
    )
    count = 0
    for _, t, seq, data in read():
        cells = list(map(_flat(data).get, columns))
        if _NUMBERS.issuperset(map(type, cells)):  # These need no quoting, which takes the time.
            output.write(",".join([iso_time(t), *map(repr, (t, seq, *cells))]) + "\r\n")
        else:
            table.writerow([iso_time(t), t, seq, *map(_cell, cells)])
        count += 1
    return count


def write_geojson(read: Callable[[], Iterable[Event]], output: TextIO) -> int:
    """One feature: a line through every position that had a fix."""
    fixes = filter(_has_fix, read())
    first = last = next(fixes, None)
    if first is None or last is None:
        raise GatewayError("that topic has no latitude and longitude; export it as CSV instead")
    output.write('{"type": "FeatureCollection", "features": [{"type": "Feature",\n')
    output.write(f'"geometry": {{"type": "LineString", "coordinates": [\n{_position(first)}')
    count = 1
    for last in fixes:
        output.write(f",\n{_position(last)}")
        count += 1
    if count == 1:  # A line needs two positions.
        output.write(f",\n{_position(first)}")
    properties = {"vehicle": first.source, "start": iso_time(first.t), "end": iso_time(last.t)}
    output.write(f']}},\n"properties": {json.dumps(properties)}}}]}}\n')
    return count


def _has_fix(event: Event) -> bool:
    """Any plugin may use these two names, and for something that is no number."""
    lat, lon = event.data.get("lat"), event.data.get("lon")
    return all(isinstance(each, int | float) and abs(each) < _LARGEST for each in (lat, lon))


def _position(event: Event) -> str:
    return f"[{event.data['lon']:.8f}, {event.data['lat']:.8f}]"


def _flat(data: dict[str, Any]) -> dict[str, Any]:
    return dict(_flatten(data)) if dict in map(type, data.values()) else data


def _flatten(data: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in data.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _cell(value: Any) -> Any:
    if isinstance(value, bytes):
        return value.hex(" ").join("[]")  # In brackets, or a spreadsheet makes 1e5 a number.
    if isinstance(value, list):
        return json.dumps(value)
    if not isinstance(value, str):
        return value
    text = printable(value)
    # A spreadsheet runs a cell that begins so; behind an apostrophe it stays text.
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
