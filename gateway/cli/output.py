"""Printing for people and for programs. Nothing printed can steer a terminal."""

from collections.abc import Iterable, Sequence
from typing import Any

from gateway.text import printable


def to_json(value: Any) -> str:
    """One line. NaN becomes null, bytes become base64, and no control character stays raw."""
    import json

    import msgspec

    text = msgspec.json.encode(value).decode()
    return text if text.isprintable() else json.dumps(json.loads(text))


def print_json(value: Any) -> None:
    print(to_json(value), flush=True)


def say(text: str) -> None:
    print(printable(text), flush=True)


def brief(value: Any) -> str:
    """A value on one line, for people."""
    if isinstance(value, dict):
        return " ".join(
            f"{key}={_nested(item)}" for key, item in value.items() if item not in (None, "")
        )
    if isinstance(value, bytes):
        return value.hex(" ")
    return f"{value:.10g}" if isinstance(value, float) and abs(value) > 1e6 else _plain(value)


def _plain(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_nested, value))}]"
    return str(round(value, 7) if isinstance(value, float) else value)


def _nested(value: Any) -> str:
    return f"{{{brief(value)}}}" if isinstance(value, dict) else brief(value)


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
