"""What the client commands share: their options, and their errors as JSON."""

import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from gateway.cli.output import print_json
from gateway.errors import GatewayError, RequestError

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


def read_seconds(text: str | float) -> float:
    """A number, with or without a unit: 2, 2s, 500ms, 1.5m."""
    parts = re.fullmatch(
        r"\s*(.+?)\s*(ms|s|secs?|seconds?|m|mins?|minutes?|h)?\s*", str(text).lower()
    )
    try:
        seconds = float(parts[1] if parts else "")
    except ValueError:
        seconds = -1.0
    if not (parts and seconds >= 0):
        raise typer.BadParameter(f"{text!r} is not a time such as 2, 2s, 500ms or 1m")
    unit = parts[2] or "s"
    return seconds / 1000 if unit == "ms" else seconds * {"s": 1, "m": 60, "h": 3600}[unit[0]]


def client_command(command: Callable[..., None]) -> Callable[..., None]:
    """Give `command(client, json, ...)` the connection's options in place of those two."""

    def run(
        connect: Connect = None,
        key: Key = None,
        server_key: ServerKey = None,
        json: Json = False,
        **own: Any,
    ) -> None:
        from gateway.cli import connection

        try:
            with connection.connect(connect, key, server_key) as client:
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
