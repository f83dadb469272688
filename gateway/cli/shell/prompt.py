"""What each line of a shell does."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from gateway.cli.look import find_command, print_description
from gateway.cli.output import brief, print_json, say
from gateway.cli.sending import parse_words, show_status
from gateway.cli.shell.lines import TURN_S, Lines, open_lines
from gateway.cli.shell.running import OWN_STOP, Begun, Running
from gateway.cli.shell.words import read_seconds, split, take_duration, take_flag
from gateway.cli.stopping import describe_stop
from gateway.client import Client, ConfirmRequired, Status
from gateway.errors import ConfigError, Failed, GatewayError, Refused
from gateway.text import printable, suggest

HELP = """\
COMMAND [NAME=VALUE ...]  Begin it. It takes --for SECONDS (a setpoint), --yes and --dry-run.
send COMMAND ...          The same, for one that has the name of a word below.
stop, estop, reset        Ctrl-C is stop.
cancel [COMMAND]          End that one, or the latest.
wait [COMMAND]            Until that one has ended, or all have.
sleep SECONDS
status                    The vehicle, and what this shell has running.
show TELEMETRY
help [COMMAND]
acquire [--take]          After the lease was lost.
quit                      Release the lease. So does Ctrl-D."""
WORDS = (
    "send", "stop", "estop", "reset", "cancel", "wait", "sleep", "status", "show", "help",
    "acquire", "quit",
)  # fmt: skip


class Shell:
    """With no person at it, it is a script: the first thing that goes wrong ends it."""

    _lines: Lines

    def __init__(self, client: Client, vehicle: str, confirmed: bool, as_json: bool) -> None:
        self._client, self._vehicle, self._confirmed = client, vehicle, confirmed
        self._as_json, self._attended = as_json, sys.stdin.isatty()
        self._description = client.describe(vehicle)
        self._running = Running(client, vehicle, as_json, self._tell)
        self._spoilt = False

    def run(self, take: bool) -> None:
        self._running.acquire(take)
        try:
            with open_lines(self._completer) as self._lines, contextlib.suppress(EOFError):
                if self._attended:
                    self._tell("Tab completes, `help` lists, and Ctrl-C stops the vehicle.")
                while True:
                    self._take_line()
        finally:
            self._leave()

    def _take_line(self) -> None:
        try:
            for line in self._next_line().splitlines():  # Several, if they were pasted.
                self._do(line)
        except KeyboardInterrupt:
            self._lines.discard()
            with self._reported():
                self._stop([])
            if not self._attended:
                raise
        except GatewayError:
            self._lines.discard()  # It was typed for a vehicle on which nothing had gone wrong.
            with self._reported():
                raise

    def _next_line(self) -> str:
        self._spoilt = self._spoilt and not self._attended
        try:
            line = self._lines.next(printable(f"{self._vehicle}> "), self._keep_up_at_prompt)
        except EOFError:
            if not self._attended:
                self._finish()
            raise
        self._spoilt = self._spoilt and not self._attended  # The person has seen the news.
        return line

    def _do(self, line: str) -> None:
        if words := split(line):
            word = {"exit": "quit", "e-stop": "estop"}.get(words[0].lower(), words[0].lower())
            if word not in ("stop", "estop"):  # No news must hold a stop up, or cancel it.
                self._keep_up()
            getattr(self, f"_{word}")(words[1:]) if word in WORDS else self._send(words)

    def _send(self, words: list[str]) -> None:
        if not words:
            raise ConfigError("send: name one of the vehicle's commands")
        name, *words = words
        self._description = self._client.describe(self._vehicle)  # A driver can change them.
        command = find_command(self._description, self._vehicle, name, also=WORDS)
        confirmed, dry_run = (
            take_flag(words, "--yes", "-y") or self._confirmed,
            take_flag(words, "--dry-run"),
        )
        seconds = take_duration(words, command["kind"])
        args = parse_words(words, command["args"])
        if command["kind"] == "query":
            fields = {"vehicle": self._vehicle, "name": name, "args": args, "dry_run": dry_run}
            first = Status(self._vehicle, **self._client.request("command", **fields))
        else:
            first, confirmed = self._command(name, args, confirmed, dry_run)
        if dry_run:
            show_status(name, first, first, self._as_json)
        else:
            until = None if seconds is None else time.monotonic() + seconds
            self._running.add(Begun(name, first, first, args, until, confirmed))

    def _command(
        self, name: str, args: dict[str, Any], confirmed: bool, dry_run: bool
    ) -> tuple[Status, bool]:
        hold = self._running.held()
        try:
            return hold.command(name, args, confirm=confirmed, dry_run=dry_run), confirmed
        except ConfirmRequired:
            if not self._attended:
                raise ConfirmRequired(f"{name} is hazardous; add --yes to confirm it") from None
        question = printable(f"{name} is hazardous. Send it to {self._vehicle}? [y/N] ")
        answer = self._lines.next(question, self._keep_up_at_prompt)
        if answer.strip().lower() not in ("y", "yes"):
            raise Refused("it was not confirmed, so nothing was sent")
        return self._running.held().command(name, args, confirm=True), True

    def _stop(self, _: list[str], op: str = "stop") -> None:
        self._running.stop_repeating()
        result = self._client.request(op, vehicle=self._vehicle, reason=OWN_STOP)
        for name, report in result["vehicles"].items():
            print_json(result) if self._as_json else say(describe_stop(name, op, report))

    def _estop(self, words: list[str]) -> None:
        self._stop(words, "estop")

    def _reset(self, _: list[str]) -> None:
        self._client.reset(self._vehicle)

    def _cancel(self, words: list[str]) -> None:
        if not (chosen := self._named(words)):
            raise Refused(f"this shell has {'no ' + words[0] if words else 'nothing'} running")
        self._running.cancel(chosen[-1])

    def _wait(self, words: list[str]) -> None:
        if words:
            find_command(self._description, self._vehicle, words[0])
        self._until(lambda: not self._named(words))

    def _sleep(self, words: list[str]) -> None:
        end = time.monotonic() + read_seconds("sleep", words)
        self._until(lambda: time.monotonic() >= end)

    def _status(self, _: list[str]) -> None:
        state = self._client.state(self._vehicle)
        del state["telemetry"]
        if self._as_json:
            print_json(state | {"running": [each.last for each in self._running.commands]})
            return
        link = "up" if state["link"] == "up" else f"down ({state['link_reason']})"
        holder = (state["holder"] or "nobody") + ", E-STOPPED" * state["estop"]
        say(f"link {link}, motion {state.get('motion')}, held by {holder}")
        for alarm in state.get("alarms", ()):
            say(f"ALARM: {alarm['text']}")
        for each in self._running.commands:
            share = "" if each.last.progress is None else f" {each.last.progress:.0%}"
            say(f"  {each.name}: {each.last.status}{share} {each.last.detail}".rstrip())

    def _show(self, words: list[str]) -> None:
        latest, name = self._client.state(self._vehicle)["telemetry"], " ".join(words)
        if name not in latest:
            raise ConfigError(f"it has reported no '{name}'; {suggest(name, latest)}")
        data = latest[name]["data"]
        print_json(data) if self._as_json else say(f"{name}: {brief(data):.2000}")

    def _help(self, words: list[str]) -> None:
        if words:
            print_description(self._description, self._vehicle, words[0], self._as_json)
            return
        for line in (*HELP.splitlines(), f"commands: {', '.join(self._description['commands'])}"):
            self._tell(line)

    def _acquire(self, words: list[str]) -> None:
        self._running.acquire(take_flag(words, "--take"))

    def _quit(self, _: list[str]) -> None:
        raise EOFError

    def _finish(self) -> None:
        self._keep_up()
        if names := [each.name for each in self._running.commands if not each.last.final]:
            self._tell(f"the script has ended; waiting for {', '.join(names)}")
        self._wait([])

    def _leave(self) -> None:
        left = [each.name for each in self._running.commands if each.repeat_until is None]
        if left and self._running.hold:
            goes_on = self._description["on_lease_lost"] == "continue"
            fate = "left running" if goes_on else "ended with the lease"
            self._tell(f"{', '.join(left)}: {fate}")
        self._running.release()

    def _named(self, words: list[str]) -> list[Begun]:
        return [each for each in self._running.commands if each.name in (words or [each.name])]

    def _until(self, ready: Callable[[], bool]) -> None:
        if self._attended and not ready():
            self._tell("Waiting. Nothing typed is read meanwhile, but Ctrl-C stops the vehicle.")
        while not ready():
            time.sleep(TURN_S)
            self._keep_up()

    def _keep_up(self) -> None:
        self._running.keep_up()
        if self._spoilt:
            raise Failed("the lines after this were not run")

    def _keep_up_at_prompt(self) -> None:
        self._running.keep_up() if self._attended else self._keep_up()

    def _tell(self, text: str, spoils: bool = False) -> None:
        self._spoilt |= spoils
        if text:
            print(printable(text), file=sys.stderr, flush=True)

    @contextlib.contextmanager
    def _reported(self) -> Iterator[None]:
        try:
            yield
        except GatewayError as error:
            if not self._attended:
                raise
            self._tell(str(error))

    def _completer(self) -> Any:
        from gateway.cli.shell.completion import Completing

        return Completing(lambda: self._description, WORDS)
