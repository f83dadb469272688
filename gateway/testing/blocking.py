"""Catching a plugin at a call that would hold up its worker, and with it every stop."""

import contextlib
import socket
import sys
from collections.abc import Iterator
from types import FrameType
from typing import Any

from gateway.testing import rig

_FUNCTIONS = {
    ("time", "sleep"), ("builtins", "input"), ("select", "select"), ("posix", "system"),
    ("posix", "waitpid"), ("_posixsubprocess", "fork_exec"), ("_socket", "getaddrinfo"),
    ("_socket", "gethostbyname"),
}  # fmt: skip
_SOCKET_METHODS = {"connect", "recv", "recv_into", "recvfrom", "_accept"}
_PYTHON_WAITS = {("threading", "wait"), ("threading", "join")}
_CLOCKS = {"time", "monotonic", "perf_counter"}
_MOST_CLOCK_READS = 1000
"""In a row. More is a loop that waits for the real clock."""
_ADVICE = (
    "and a stop must wait until that returns; use `await self.sleep`, `self.exchange`, "
    "`self.compute` or a link plugin"
)


@contextlib.contextmanager
def forbid_blocking() -> Iterator[None]:
    """The call is seen before it is made, so the test neither waits nor measures time."""
    found: list[str] = []
    clock_reads = 0

    def watch(frame: FrameType, event: str, called: Any) -> None:
        nonlocal clock_reads
        name = None
        if event == "c_call":
            reads_clock = called.__module__ == "time" and called.__name__ in _CLOCKS
            clock_reads = clock_reads + 1 if reads_clock else 0
            name = "the clock in a loop" if clock_reads > _MOST_CLOCK_READS else _blocking(called)
        elif event == "call" and _waits_for_a_thread(frame):
            name = f"a thread's {frame.f_code.co_name}"
        if name and (place := _plugins_line(frame)):
            found.append(f"{place} calls {name}, {_ADVICE}")
            raise AssertionError(found[0])

    earlier = sys.getprofile()
    sys.setprofile(watch)
    try:
        yield
    finally:
        sys.setprofile(earlier)
    assert not found, found[0]  # The plugin may have caught the first.


def _blocking(called: Any) -> str | None:
    owner = getattr(called, "__self__", None)
    if isinstance(owner, socket.socket):
        waits = called.__name__ in _SOCKET_METHODS and owner.gettimeout() != 0
        return f"a socket's {called.__name__}" if waits else None
    return called.__name__ if (called.__module__, called.__name__) in _FUNCTIONS else None


def _waits_for_a_thread(frame: FrameType) -> bool:
    return (frame.f_globals.get("__name__"), frame.f_code.co_name) in _PYTHON_WAITS


def _plugins_line(frame: FrameType | None) -> str | None:
    """None within an import, `Thread.start` and `Driver.compute`, none of which holds a stop."""
    place, inside = None, True
    while frame:
        module, code = str(frame.f_globals.get("__name__")), frame.f_code
        computing = code.co_filename == rig.__file__ and code.co_name == "finish"
        computing = computing and "<locals>" in code.co_qualname
        starting = (module, code.co_name) == ("threading", "start")
        if computing or (inside and (starting or module.startswith("importlib."))):
            return None
        inside = inside and not module.startswith("gateway.")
        if inside and module.partition(".")[0] not in sys.stdlib_module_names:
            place = f"{code.co_filename}, line {frame.f_lineno},"
        frame = frame.f_back
    return place
