"""An e-stop, or an owed stop, on disk. The file's presence counts, so a torn one still holds."""

import json
import logging
import time
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path

from gateway.files import make_folder, remove_durably, sync_folder, write_durably
from gateway.process.background import Lane

FORMAT = 1

log = logging.getLogger("gateway")


class Latch:
    def __init__(self, folder: Path, vehicle: str, disk: Lane) -> None:
        self._path, self._disk = folder / f"{vehicle}.json", disk
        self.unfinished_writes = 0

    def read(self) -> str | None:
        """The reason, if it is latched."""
        try:
            return str(json.loads(self._path.read_bytes())["reason"])[:500]
        except (OSError, ValueError, LookupError, TypeError) as error:
            if isinstance(error, FileNotFoundError) and not self._path.is_symlink():
                return None
            return f"the latch file {self._path} cannot be read, so it counts as latched"

    def save(self, reason: str | None, done: Callable[[bool], None] = lambda _: None) -> None:
        """Set it, or with None clear it, in the background. `done` learns whether that worked."""

        def saved(write: "Future[None]") -> None:
            self.unfinished_writes -= 1
            if error := write.exception():
                log.error("%s was not saved: %s", self._path, error)
            done(error is None)

        self.unfinished_writes += 1
        self._disk.submit(lambda: self._write(reason), saved)

    def _write(self, reason: str | None) -> None:
        if reason is None:
            remove_durably(self._path)
            return
        if not self._path.exists():
            make_folder(self._path.parent)
            entry = {"format": FORMAT, "reason": reason, "t": time.time()}
            write_durably(self._path, json.dumps(entry) + "\n")
        sync_folder(self._path.parent)
