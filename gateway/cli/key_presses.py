"""Reading keys as they are pressed, from a Unix terminal or a Windows console."""

import contextlib
import os
import re
import select
import time
from collections.abc import Callable, Iterator
from typing import Any

from gateway.errors import ConfigError

LOOK_EVERY_S = 0.005

ReadKeys = Callable[[float], list[bytes]]
"""Waits up to so many seconds. Keys are in lower case; an arrow is as a Unix terminal sends it."""
_KEY = re.compile(rb"\x1b[\[O][0-9;]*[A-Za-z~]|.", re.DOTALL)
_WINDOWS_ARROWS = {b"H": b"\x1b[a", b"P": b"\x1b[b", b"M": b"\x1b[c", b"K": b"\x1b[d"}


def keyboard() -> contextlib.AbstractContextManager[ReadKeys]:
    """On entry, what was typed ahead is thrown away."""
    with contextlib.suppress(ImportError):
        import termios
        import tty

        return _unix_keys(termios, tty)
    with contextlib.suppress(ImportError):
        import msvcrt

        return _windows_keys(msvcrt)
    raise ConfigError("this Python cannot read single keys; use `gateway shell` or the console")


@contextlib.contextmanager
def _unix_keys(termios: Any, tty: Any) -> Iterator[ReadKeys]:
    def read(seconds: float) -> list[bytes]:
        if not select.select([0], [], [], seconds)[0]:
            return []
        return [key.lower() for key in _KEY.findall(os.read(0, 4096))] or [b"q"]

    before = termios.tcgetattr(0)
    tty.setcbreak(0)
    try:
        yield read
    finally:
        termios.tcsetattr(0, termios.TCSAFLUSH, before)


@contextlib.contextmanager
def _windows_keys(console: Any) -> Iterator[ReadKeys]:
    def read(seconds: float) -> list[bytes]:
        deadline, keys = time.monotonic() + seconds, []
        while not console.kbhit() and time.monotonic() < deadline:
            time.sleep(LOOK_EVERY_S)
        while console.kbhit():
            key = console.getch()
            if key == b"\x03":
                raise KeyboardInterrupt
            # A special key comes in two parts, and its second can look like a letter.
            special = key in (b"\x00", b"\xe0")
            keys.append(_WINDOWS_ARROWS.get(console.getch(), b"") if special else key.lower())
        return keys

    read(0)
    try:
        yield read
    finally:
        read(0)
