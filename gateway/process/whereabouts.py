"""The line at which a child hangs. It is written by a signal handler, which needs no Python."""

import faulthandler
import os
import re
import signal
import sysconfig
from pathlib import Path

ASK = signal.SIGURG
"""A process that has no handler yet ignores it."""
_FRAME = re.compile(r'File "(.*)", line (\d+) in (.*)')
_MOST_BYTES = 1 << 20


def tell_whereabouts_when_asked(descriptor: int) -> None:
    faulthandler.register(ASK, descriptor, all_threads=True)


class Whereabouts:
    """The core's end: a file in memory, which the child is handed."""

    def __init__(self) -> None:
        self._file = os.fdopen(os.memfd_create("whereabouts"), "r+b", buffering=0)

    def fileno(self) -> int:
        return self._file.fileno()

    def close(self) -> None:
        self._file.close()

    def ask(self, pid: int) -> None:
        self._file.truncate(0)
        self._file.seek(0)
        os.kill(pid, ASK)

    def line(self) -> str | None:
        """In the main thread: the plugin's line, rather than that of a library which it called."""
        text = os.pread(self.fileno(), _MOST_BYTES, 0).decode(errors="replace")
        frames = _FRAME.findall(text.strip().rpartition("\n\n")[2])
        libraries = ("<", *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")))
        ours = str(Path(__file__).parents[1]) + os.sep
        outer = next((i for i, (file, *_) in enumerate(frames) if _is_ours(file, ours)), 0)
        called = frames[:outer] or frames[:1]
        # The innermost that is no library's; or, in an installed plugin, what the gateway called.
        own = [frame for frame in called if not frame[0].startswith(libraries)] or called[-1:]
        return "{}, line {}, in {}".format(*own[0]) if own else None


def _is_ours(file: str, package: str) -> bool:
    return file.startswith(package) and not file.startswith(package + "_bundled")
