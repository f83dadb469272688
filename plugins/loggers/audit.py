"""`audit`: who commanded what and why it stopped, as JSON Lines that are synced to disk."""

import json
import os
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TextIO

import msgspec

from gateway.sdk import Options, hookimpl
from gateway.sdk.bus import Event, Logger

FORMAT = 1


class AuditOptions(Options):
    file: Path = Path("logs/audit.jsonl")


class Audit(Logger):
    options: AuditOptions
    subjects = ("command/", "safety/", "alarm/", "link/")
    _file: TextIO | None = None
    _unsynced = False

    def start(self) -> str:
        self._links: dict[str, str] = {}
        self._open()
        return f"auditing to {self.options.file}"

    def record(self, event: Event) -> None:
        data = event.data
        if event.subject == "link":
            if self._links.get(event.source) == data["link"]:
                return
            self._links[event.source] = data["link"]
        mere_progress = (
            data.get("progress") is not None and not data["final"] and "args" not in data
        )
        if event.subject != "heartbeat" and not mere_progress:
            self._write(event.t, event.topic, event.seq, data)

    def flush(self) -> None:
        assert self._file
        if not self._is_in_place():  # It was rotated or deleted.
            self.close()
            self._open()
        if self._unsynced:
            self._file.flush()
            os.fsync(self._file.fileno())
            self._unsynced = False

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _open(self) -> None:
        path = self.options.file
        path.parent.mkdir(parents=True, exist_ok=True)
        self._file = path.open("a+", encoding="ascii")
        size = os.fstat(self._file.fileno()).st_size
        if size and os.pread(self._file.fileno(), 1, size - 1) != b"\n":
            self._file.write("\n")  # A crash cut the last line; it must not swallow the next.
        # This first line also proves, before any command, that the disk takes writes.
        self._write(time.time(), "gateway/audit/", 1, {"event": "opened", "version": self.version})

    def _is_in_place(self) -> bool:
        assert self._file
        path = self.options.file
        return path.exists() and os.path.samestat(path.stat(), os.fstat(self._file.fileno()))

    def _write(self, t: float, topic: str, seq: int, data: dict[str, Any]) -> None:
        assert self._file
        when = datetime.fromtimestamp(t, UTC).isoformat(timespec="milliseconds")
        entry = {"format": FORMAT, "time": when, "t": t, "topic": topic, "seq": seq, "data": data}
        # msgspec turns NaN into null; json then escapes all that a terminal could act on.
        self._file.write(json.dumps(json.loads(msgspec.json.encode(entry))) + "\n")
        self._unsynced = True


@hookimpl
def gateway_loggers() -> dict[str, type[Logger]]:
    return {"audit": Audit}
