"""The local ports of a link's last TCP connections, kept for the next worker or daemon.

A server may still hold one of those connections, and only a knock from its port can clear it.
"""

import contextlib
import json
from pathlib import Path

from gateway.files import write_atomically

FORMAT = 1
REMEMBERED = 4


class OwnPorts:
    """`save` blocks. A file that is lost costs only the knock."""

    def __init__(self, file: Path | None) -> None:
        self._file = file
        self.ports: list[int] = []
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
            found = json.loads(file.read_bytes())["ports"][-REMEMBERED:] if file else []
            self.ports = [each for each in found if type(each) is int and 0 < each < 65536]
        self._saved = list(self.ports)

    def add(self, port: int) -> None:
        self.ports = [*self.ports, port][-REMEMBERED:]

    def save(self) -> None:
        if self._file and self.ports != self._saved:
            with contextlib.suppress(OSError):
                write_atomically(self._file, json.dumps({"format": FORMAT, "ports": self.ports}))
                self._saved = list(self.ports)
