"""Printing for people and for programs. Nothing printed can steer a terminal."""

import functools
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from gateway.bus.events import Event
from gateway.text import printable


def to_json(value: Any) -> str:
    """One line. NaN becomes null, bytes become base64, and no control character stays raw."""
    text = _encoder()(value).decode()
    if text.isprintable():
        return text
    import json

    return json.dumps(json.loads(text))


@functools.cache
def _encoder() -> Callable[[Any], bytes]:
    import msgspec

    return msgspec.json.Encoder().encode


def print_json(value: Any) -> None:
    print(to_json(value), flush=True)


def say(text: str) -> None:
    print(printable(text), flush=True)


def brief(value: Any) -> str:
    """A value on one line, for people."""
    if isinstance(value, dict):
        pairs = [f"{key}={_nested(item)}" for key, item in value.items() if item not in (None, "")]
        return " ".join(pairs)
    return _nested(value)


def _nested(value: Any) -> str:
    if isinstance(value, float):
        if 1e-4 < abs(value) <= 1e6:  # As below, in half the time.
            text = f"{value:.7f}".rstrip("0")
            return text + "0" if text[-1] == "." else text
        return f"{value:.10g}" if abs(value) > 1e6 else str(round(value, 7))
    if isinstance(value, bytes):
        return value.hex(" ")
    if isinstance(value, list):
        return f"[{', '.join(map(_nested, value))}]"
    return f"{{{brief(value)}}}" if isinstance(value, dict) else str(value)


def event_line(event: Event, as_json: bool) -> str:
    topic, t, seq, data = event
    if as_json:
        return to_json({"topic": topic, "t": t, "seq": seq, "data": data})
    return printable(f"{_clock(t // 1)}.{int(t % 1 * 1000):03} {topic} {brief(data)}")


@functools.lru_cache(maxsize=8)
def _clock(second: float) -> str:
    return time.strftime("%H:%M:%S", time.localtime(second))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False)
    for heading in headings:
        table.add_column(heading, overflow="fold")
    for row in rows:
        cells = (cell if isinstance(cell, list) else [cell] for cell in row)
        table.add_row(*(Text("\n".join(printable(str(line)) for line in cell)) for cell in cells))
    console = Console()
    if not console.is_terminal:
        console.width = 500
    with console.capture() as capture:
        console.print(table)
    print("\n".join(line.rstrip() for line in capture.get().splitlines()))
