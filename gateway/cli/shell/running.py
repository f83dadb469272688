"""The commands that a shell has begun, and the lease that it keeps for them."""

import contextlib
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from gateway.cli.sending import MAX_REPEAT_S, show_status
from gateway.client import Client, Hold, Status
from gateway.errors import GatewayError, NoLease, Overloaded, UnknownCommand, Unreachable

OWN_STOP = "it was asked for at the shell that holds it"
POLL_S = 0.1
_HALTS = ("stop", "estop", "trip")
_ROUTINE = ("acquired", "released")


@dataclass
class Begun:
    name: str
    first: Status
    last: Status
    args: dict[str, Any]
    repeat_until: float | None = None
    """For a setpoint."""
    confirmed: bool = False


class Running:
    """`tell` is given news for the operator, and whether it spoils a script."""

    def __init__(
        self, client: Client, vehicle: str, as_json: bool, tell: Callable[[str, bool], None]
    ) -> None:
        self._client, self._vehicle, self._as_json, self._tell = client, vehicle, as_json, tell
        self._events = client.subscribe(f"{vehicle}/safety/", f"{vehicle}/alarm/")
        self._leased = contextlib.ExitStack()
        self._ours = self._away = False
        """The record has come to our lease, so the stop of our own takeover is behind."""
        self._repeat_s, self._repeated_at, self._polled_at = MAX_REPEAT_S, 0.0, 0.0
        self.hold: Hold | None = None
        self.commands: list[Begun] = []

    def acquire(self, take: bool) -> None:
        if self.hold is None:
            self._ours = False
            self.hold = self._leased.enter_context(self._client.hold(self._vehicle, take=take))
            timeout = self._client.describe(self._vehicle)["setpoint_timeout"]
            self._repeat_s = min(MAX_REPEAT_S, timeout / 3)

    def release(self) -> None:
        self.hold = None
        self._leased.close()

    def held(self) -> Hold:
        if self.hold is None:
            raise NoLease("this shell has lost its lease; `acquire` asks for another")
        return self.hold

    def add(self, begun: Begun) -> None:
        if begun.repeat_until is not None:
            self.commands = [each for each in self.commands if each.name != begun.name]
        self.commands.append(begun)
        if begun.repeat_until is not None or not self._has_ended(begun):
            show_status(begun.name, begun.first, begun.first, self._as_json)

    def cancel(self, begun: Begun) -> None:
        """For a setpoint too, so that it ends now and not at its expiry."""
        self.commands.remove(begun)
        ended = self.held().cancel(begun.last)
        if begun.repeat_until is None:
            show_status(begun.name, begun.first, ended, self._as_json)

    def stop_repeating(self) -> None:
        self.commands = [each for each in self.commands if each.repeat_until is None]

    def keep_up(self) -> None:
        """Renew, repeat, and report. Nothing does while this is not being called."""
        with self._through_faults():
            if self.hold:
                self.hold.sleep(0)
            self._repeat()
            if time.monotonic() - self._polled_at >= POLL_S:
                self._polled_at = time.monotonic()
                for begun in [each for each in self.commands if each.repeat_until is None]:
                    self._poll(begun)
        self.pass_on_events()

    def pass_on_events(self, wait_s: float = 0.0) -> None:
        while event := self._events.get(wait_s):
            data = event.data
            if event.subject == "alarm":
                self._tell(
                    f"ALARM: {data['text']}" if data["active"] else f"cleared: {data['name']}",
                    False,
                )
                continue
            kind, reason = data["event"], data["reason"]
            self._ours |= kind == "acquired"
            own = reason == OWN_STOP or " was cancelled by " in reason
            if kind not in _ROUTINE and not own:
                self._tell(f"{kind}: {reason}", self._ours and kind in _HALTS)

    @contextlib.contextmanager
    def _through_faults(self) -> Iterator[None]:
        try:
            yield
        except (Unreachable, Overloaded) as error:
            self.stop_repeating()
            if not self._away:
                self._tell(str(error), True)
            self._away = True
        except GatewayError as error:  # Only a lost lease or a lost worker gets here.
            self.stop_repeating()
            if self.hold:
                self.release()
                self._tell(f"the lease is lost ({error})", True)
        else:
            self._away = False

    def _repeat(self) -> None:
        now = time.monotonic()
        due = now - self._repeated_at >= self._repeat_s
        self._repeated_at = now if due else self._repeated_at
        for begun in list(self.commands):
            if begun.repeat_until is not None and now >= begun.repeat_until:
                self.cancel(begun)
            elif begun.repeat_until is not None and due:
                self._send_again(begun)

    def _send_again(self, begun: Begun) -> None:
        try:
            begun.last = self.held().command(
                begun.name, begun.args, repeats=begun.last, confirm=begun.confirmed
            )
        except (NoLease, Unreachable):
            raise
        except GatewayError as error:
            self.commands.remove(begun)
            self._tell(f"{begun.name} has ended: {error}", True)

    def _poll(self, begun: Begun) -> None:
        before = begun.last.status
        try:
            begun.last = self._client.status(begun.first)
        except UnknownCommand:
            self.commands.remove(begun)
            self._tell(f"{begun.name} was lost with the vehicle's worker", True)
            return
        if not self._has_ended(begun) and begun.last.status == "accepted" != before:
            show_status(begun.name, begun.first, begun.last, self._as_json, first_told=True)

    def _has_ended(self, begun: Begun) -> bool:
        if begun.last.final:
            self.commands.remove(begun)
            told = begun.last is not begun.first
            show_status(begun.name, begun.first, begun.last, self._as_json, first_told=told)
            if begun.last.status in ("failed", "timed_out"):
                self._tell("", True)
            elif begun.last.status == "cancelled":  # A script must learn by whom before it goes on.
                self.pass_on_events(POLL_S)
        return begun.last.final
