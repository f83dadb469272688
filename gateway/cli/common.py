"""What the client commands share: their options, their connection and their output."""

import getpass
import inspect
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from gateway.errors import GatewayError, RequestError
from gateway.text import printable

_PANEL = "Connection"
Connect = Annotated[
    str | None,
    typer.Option(
        envvar="GATEWAY_URL",
        metavar="ENDPOINT",
        help="The gateway's request endpoint, or nats://host for a fleet.",
        show_default="tcp://127.0.0.1:6870",
        rich_help_panel=_PANEL,
    ),
]
Key = Annotated[
    Path | None,
    typer.Option(envvar="GATEWAY_KEY", help="Your secret key file.", rich_help_panel=_PANEL),
]
ServerKey = Annotated[
    str | None,
    typer.Option(
        envvar="GATEWAY_SERVER_KEY",
        help="The gateway's public key, or its file.",
        rich_help_panel=_PANEL,
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")]


def client_command(command: Callable[..., None]) -> Callable[..., None]:
    """Give `command(client, json, ...)` the connection's options in place of those two."""

    def run(
        connect: Connect = None,
        key: Key = None,
        server_key: ServerKey = None,
        json: Json = False,
        **own: Any,
    ) -> None:
        from gateway.client import Client

        try:
            with Client(connect, name=_user(), key=key, server_key=server_key) as client:
                command(client, json, **own)
        except GatewayError as error:
            if json:
                code = type(error).__name__.lower().replace("timedout", "timed_out")
                plain = {"code": code, "message": str(error)}
                print_json({"error": error.to_bus() if isinstance(error, RequestError) else plain})
            raise

    own, shared = (list(inspect.signature(each).parameters.values()) for each in (command, run))
    run.__signature__ = inspect.Signature(own[2:] + shared[:-1])  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in own[2:] + shared[:-1]}
    run.__name__, run.__doc__ = command.__name__, command.__doc__
    return run


def _user() -> str:
    try:
        return f"{getpass.getuser()} (command line)"
    except (KeyError, OSError):
        return "command line"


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
