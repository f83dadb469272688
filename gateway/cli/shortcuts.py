"""The plain forms of three commands, read without typer.

Loading typer takes longer than all the rest of an e-stop, and would stay in the daemon's memory.
Whatever is not plainly one of these forms goes to typer, which has the help and the errors.
"""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

_STOP_OPTIONS = ("--connect", "--key", "--server-key", "--reason", "--wait")


def find_shortcut(words: list[str]) -> Callable[[], None] | None:
    match words:
        case ["run", config] if not config.startswith("-"):
            return functools.partial(run_daemon, Path(config))
        case ["stop" | "estop" as op, *rest]:
            return _read_stop(op, rest)
    return None


def run_daemon(config: Path, log_format: str | None = None, on_ready: Any = None) -> None:
    from gateway.cli.installation import require_linux

    require_linux()
    from gateway.core import daemon

    daemon.run_daemon(config, log_format, on_ready)


def _read_stop(op: str, words: list[str]) -> Callable[[], None] | None:
    given: dict[str, str] = {}
    while words:
        word = words.pop(0)
        if word in _STOP_OPTIONS and words:
            given[word] = words.pop(0)
        elif word.startswith("-") or "vehicle" in given:
            return None
        else:
            given["vehicle"] = word
    plain = given.get("--wait", "0").isascii() and given.get("--wait", "0").isdigit()
    return functools.partial(_stop, op, given) if plain else None


def _stop(op: str, given: dict[str, str]) -> None:
    from gateway.cli.connection import connect
    from gateway.cli.stopping import send_stop

    with connect(given.get("--connect"), given.get("--key"), given.get("--server-key")) as client:
        wait = float(given["--wait"]) if "--wait" in given else None
        send_stop(client, op, given.get("vehicle"), given.get("--reason"), False, wait)
