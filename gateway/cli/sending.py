"""`gateway send`: from `name=value` words to a command that is followed to its end."""

import contextlib
import functools
import json
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from gateway.cli.look import find_command
from gateway.cli.output import brief, print_json, say
from gateway.client import Client, ConfirmRequired, Hold, Status
from gateway.config.convert import read_text
from gateway.errors import BadArgs, Busy, ConfigError, Refused
from gateway.sdk.commands import is_protective
from gateway.sdk.declare import without_null
from gateway.text import printable

ACCEPTED_WITHIN_S = 10.0
MAX_REPEAT_S = 0.1


class Sending:
    def __init__(
        self, client: Client, vehicle: str, name: str, words: list[str], as_json: bool
    ) -> None:
        self._client, self._vehicle, self._name, self._as_json = client, vehicle, name, as_json
        description = client.describe(vehicle)
        self._command = find_command(description, vehicle, name)
        self._repeat_s = min(MAX_REPEAT_S, description["setpoint_timeout"] / 3)
        self._outlives_lease = description["on_lease_lost"] == "continue"
        self._args = parse_words(words, self._command["args"])

    def run(
        self, seconds: float, confirmed: bool, dry_run: bool, take: bool, detach: bool = False
    ) -> None:
        if detach:
            self._require_detachable()
        if self._command["kind"] == "query":
            reply = self._client.request(
                "command", vehicle=self._vehicle, name=self._name, args=self._args, dry_run=dry_run
            )
            first = Status(self._vehicle, **reply)
            self._show(first, self._client.follow(first))
            return
        if self._command["hazardous"] and not (confirmed or dry_run):
            confirmed = self._ask()  # Before the lease, which would lapse meanwhile.
        trait = self._command.get("protective_when") or self._command.get("protective", False)
        with (
            self._client.subscribe(f"{self._vehicle}/safety/") as self._safety,
            self._hold(take, is_protective(trait, self._args) and not dry_run, confirmed) as hold,
        ):
            if self._command["kind"] == "setpoint" and not dry_run:
                last = self._repeat(hold, seconds, confirmed)
                self._show(last, hold.wait(last))
                return
            first = self._send(hold, confirmed, dry_run=dry_run)
            try:
                with self._progress() as on_status:
                    last = (
                        _begun(hold, self._client, first)
                        if detach
                        else hold.wait(first, on_status=on_status)
                    )
                self._pass_on_warnings()
            except KeyboardInterrupt:
                hold.cancel(first)  # Some vehicles carry on when the lease ends.
                raise
        self._show(first, last)
        if not (last.final or self._as_json):
            say(f"  left running; `gateway watch {self._vehicle}/command` follows it")

    def _require_detachable(self) -> None:
        if self._command["kind"] != "action":
            raise ConfigError(
                f"--detach is for an action, and {self._name} is a {self._command['kind']}"
            )
        if not self._outlives_lease:
            raise Refused(
                f"{self._vehicle} ends its actions with the lease (on_lease_lost is `stop`), so "
                "nothing was sent; `gateway shell` runs one while you type the next"
            )

    @contextlib.contextmanager
    def _hold(self, take: bool, protective: bool, confirmed: bool) -> Iterator[Hold]:
        """A protective command takes the lease over, but only once it is sure to be sent."""
        lease = functools.partial(self._client.hold, self._vehicle, protective=protective)
        with contextlib.ExitStack() as stack:
            try:
                hold = stack.enter_context(lease(take=take))
            except Busy:
                if not protective:
                    raise
                if self._command["hazardous"] and not confirmed:
                    raise self._needs_yes() from None
                hold = stack.enter_context(lease(take=True))
            yield hold

    def _needs_yes(self) -> ConfirmRequired:
        return ConfirmRequired(f"{self._name} is hazardous; add --yes to confirm it")

    def _ask(self) -> bool:
        question = printable(f"{self._name} is hazardous. Send it to {self._vehicle}?")
        if sys.stdin.isatty() and not typer.confirm(question, err=True):
            raise Refused("it was not confirmed, so nothing was sent")
        return sys.stdin.isatty()

    def _send(self, hold: Hold, confirmed: bool, **how: Any) -> Status:
        try:
            return hold.command(self._name, self._args, confirm=confirmed, **how)
        except ConfirmRequired:
            raise self._needs_yes() from None

    def _repeat(self, hold: Hold, seconds: float, confirmed: bool) -> Status:
        end, last = time.monotonic() + seconds, self._send(hold, confirmed)
        while (left := end - time.monotonic()) > self._repeat_s:
            hold.sleep(self._repeat_s)
            self._pass_on_warnings()
            last = self._send(hold, confirmed, repeats=last)
        hold.sleep(max(0.0, left))
        return last

    def _pass_on_warnings(self) -> None:
        while event := self._safety.get(0):
            if event.data["event"] == "warning":
                print(f"warning: {printable(event.data['reason'])}", file=sys.stderr)

    @contextlib.contextmanager
    def _progress(self) -> Iterator[Callable[[Status], None]]:
        console = Console(stderr=True)
        columns = BarColumn(), TaskProgressColumn(), TextColumn("{task.description}", markup=False)
        with Progress(
            *columns, console=console, transient=True, disable=not console.is_terminal
        ) as bar:
            task = bar.add_task("", total=None)

            def show(status: Status) -> None:
                self._pass_on_warnings()
                text = printable(f"{status.status} {status.detail}")
                total = None if status.progress is None else 1.0
                bar.update(task, total=total, completed=status.progress, description=text)

            yield show

    def _show(self, first: Status, last: Status) -> None:
        show_status(self._name, first, last, self._as_json)


def _begun(hold: Hold, client: Client, status: Status) -> Status:
    """Wait until the vehicle has accepted it, so that a prompt refusal is not missed."""
    give_up_at = time.monotonic() + ACCEPTED_WITHIN_S
    while not (status.final or status.status == "accepted" or time.monotonic() > give_up_at):
        hold.sleep(MAX_REPEAT_S / 2)
        status = client.status(status)
    status.raise_if_unsuccessful()
    return status


def show_status(
    name: str, first: Status, last: Status, as_json: bool, first_told: bool = False
) -> None:
    """`first_told` leaves out, for a person, what an earlier call has shown of the first reply."""
    last.args, last.clamped = last.args or first.args, first.clamped
    if as_json:
        print_json(last)
        return
    detail = f" ({last.detail})" if last.detail else ""
    call = name if first_told else f"{name} {brief(last.args):.200}".strip()
    say(f"{call}: {last.status}{detail}")
    for clamp in () if first_told else first.clamped:
        say(f"  clamped by {clamp['interlock']}: {clamp['reason']}")
    results = last.result if isinstance(last.result, dict) else {"result": last.result}
    for field, value in results.items():
        if isinstance(value, str) and "\n" in value:
            for line in value.splitlines():
                say(line)
        elif value is not None:
            say(f"  {field}: {brief(value)}")


def parse_words(words: list[str], schema: dict[str, Any]) -> dict[str, Any]:
    args = {}
    for word in words:
        name, equals, text = word.partition("=")
        if not equals or name in args:
            raise ConfigError(f"'{word}': write each argument once, as name=value")
        args[name] = _parse_value(text, without_null(schema.get("properties", {}).get(name, {})))
    return args


def _parse_value(text: str, field: dict[str, Any]) -> Any:
    if field.get("type") == "string" or text in field.get("enum", ()):
        return read_text(Path(text[1:])) if text.startswith("@") else text
    if field.get("type") == "array" and not text.startswith("["):
        return [
            _parse_value(item.strip(), field.get("items") or {}) for item in text.split(",") if item
        ]
    for parse in (json.loads, lambda text: int(text, 0), float):
        with contextlib.suppress(ValueError):
            return parse(text.lower() if field.get("type") == "boolean" else text)
    if field.get("type") in ("number", "integer"):
        raise BadArgs(f"'{text}' is not a number such as 0.5")
    return text
