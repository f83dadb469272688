"""`python laptop.py CODE ARGS...` runs as on Windows with a client's installation. It is simulated:
the other packages and what only Unix has are taken away, and a console and an event loop put in."""

import asyncio
import os
import select
import signal
import socket
import subprocess  # noqa: F401 It would take the console below for a sign of Windows.
import sys
import types
from importlib.machinery import PathFinder

INSTALLED = {"gateway", "zmq", "msgpack", "msgspec", *os.environ.get("ALSO_INSTALLED", "").split()}
UNIX_MODULES = {"fcntl", "grp", "pty", "pwd", "resource", "syslog", "termios", "tty"}
UNIX_NAMES = {
    os: ("O_NONBLOCK", "fork", "getuid", "killpg", "memfd_create", "openpty", "setsid"),
    select: ("poll", "epoll", "POLLIN"),
    signal: ("SIGALRM", "SIGCHLD", "SIGHUP", "SIGKILL", "SIGPIPE", "SIGURG", "setitimer"),
    socket: ("MSG_NOSIGNAL", "SO_PEERCRED"),
}


class OnlyInstalled(PathFinder):
    @classmethod
    def find_spec(cls, name, *more):
        top, present = name.partition(".")[0], INSTALLED | sys.stdlib_module_names
        return super().find_spec(name, *more) if top in present or top[0] == "_" else None


class Proactor(asyncio.SelectorEventLoop):
    add_reader = asyncio.AbstractEventLoop.add_reader


def run_as_on_windows(coroutine):
    with asyncio.Runner(loop_factory=Proactor) as runner:
        return runner.run(coroutine)


def make_console():
    import tty

    if os.isatty(0):
        tty.setraw(0)
    return types.SimpleNamespace(
        kbhit=lambda: bool(select.select([0], [], [], 0)[0]), getch=lambda: os.read(0, 1)
    )


if __name__ == "__main__":
    if not os.environ.get("NO_CONSOLE"):
        sys.modules["msvcrt"] = make_console()
    asyncio.run = run_as_on_windows
    sys.modules.update(dict.fromkeys(UNIX_MODULES))
    for module, names in UNIX_NAMES.items():
        for name in names:
            delattr(module, name)
    sys.meta_path[sys.meta_path.index(PathFinder)] = OnlyInstalled
    exec(sys.argv.pop(1))
