"""`gateway drive`. A terminal reports no key release, so motion ends when the repeats do."""

import contextlib
import os
import sys
import time

from gateway.cli.key_presses import keyboard
from gateway.cli.output import brief, print_json
from gateway.client import Client, EStopped, Hold, Interlocked, LinkDown, Refused, Status
from gateway.errors import ConfigError, Expired, UnknownCommand
from gateway.text import printable

HELD_FOR_S = 0.25
PERIOD_S = 0.05
TURN_RATE_DEG_S = 15.0
HELP = "Hold W A S D or the arrows to move. Space stops, E e-stops, Q quits."

_DIRECTIONS = {
    key: direction
    for letter, arrow, direction in (
        (b"w", b"a", (1, 0)), (b"s", b"b", (-1, 0)), (b"d", b"c", (0, 1)), (b"a", b"d", (0, -1))
    )
    for key in (letter, b"\x1b[" + arrow, b"\x1bo" + arrow)
}  # fmt: skip


def drive_by_keyboard(
    client: Client, vehicle: str, effort: float, take: bool, as_json: bool
) -> None:
    commands = client.describe(vehicle)["commands"]
    name = next((name for name in ("drive", "velocity") if name in commands), None)
    if name is None:
        raise UnknownCommand(f"{vehicle} has neither `drive` nor `velocity`")
    if not sys.stdin.isatty():
        raise ConfigError("`gateway drive` needs a terminal; in a script, use `gateway send`")
    raw_keys = keyboard()
    turn_field, turn = ("turn", effort) if name == "drive" else ("yaw_rate", TURN_RATE_DEG_S)
    with (
        client.hold(vehicle, take=take) as hold,
        client.subscribe(f"{vehicle}/safety/") as safety,
        raw_keys as read_keys,
    ):
        print(HELP, file=sys.stderr, flush=True)
        direction, held_until, halted = (0, 0), 0.0, False
        last: Status | None = None
        while b"q" not in (keys := read_keys(PERIOD_S)):
            for key in keys:
                if key in _DIRECTIONS:
                    direction, held_until = _DIRECTIONS[key], time.monotonic() + HELD_FOR_S
            if b"e" in keys or b" " in keys:
                (client.estop if b"e" in keys else client.stop)(vehicle)
                last, halted = None, True
            # After a stop or a refusal, a key that is still down restarts nothing.
            held = time.monotonic() < held_until
            halted = halted and held
            if (held and not halted) or last:
                args = {"forward": direction[0] * effort, turn_field: direction[1] * turn}
                last = _send(hold, name, args if held else {}, last, as_json)
                last, halted = last if held else None, last is None
            while event := safety.get(0):
                if event.data["event"] in ("estop", "trip", "warning"):
                    _show(f"{event.data['event']}: {event.data['reason']}", as_json, keep=True)
            hold.sleep(0)
    print(file=sys.stderr)


def _send(
    hold: Hold, name: str, args: dict[str, float], last: Status | None, as_json: bool
) -> Status | None:
    try:
        sent = hold.command(name, args, repeats=last)
    except (EStopped, Expired, Interlocked, LinkDown, Refused) as refusal:
        _show(str(refusal), as_json)
        return None
    _show(brief(sent.args), as_json)
    return sent


def _show(text: str, as_json: bool, keep: bool = False) -> None:
    if as_json:
        print_json({"state": text})
    else:
        width = _columns() - 1
        line = printable(text) if keep else printable(text)[:width]
        print(f"\r{line:{width}}", end="\n" * keep, file=sys.stderr, flush=True)


def _columns() -> int:
    with contextlib.suppress(OSError):
        return os.get_terminal_size(2).columns or 80
    return 80
