"""An e-stop, or an owed stop, on disk. The file's presence counts, so a torn one still holds."""

import json
import logging
import os
import time
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path

from gateway.control.mark import Note
from gateway.files import make_folder, remove_durably, sync_folder, write_atomically, write_durably
from gateway.process.background import Lane
from gateway.text import encodable

FORMAT = 1

log = logging.getLogger("gateway")


class NoteFile:
    def __init__(self, folder: Path, vehicle: str, disk: Lane) -> None:
        self._path, self._disk = folder / f"{vehicle}.json", disk
        self.unfinished_writes = 0

    def read(self) -> Note | None:
        try:
            entry = json.loads(self._path.read_bytes())
            reason, id = encodable(str(entry["reason"])), encodable(str(entry.get("latch") or ""))
            return Note(reason[:500], id[:200], entry.get("observable") is True)
        except (OSError, ValueError, LookupError, TypeError, RecursionError) as error:
            if isinstance(error, FileNotFoundError) and not self._path.is_symlink():
                return None
            return Note(f"the latch file {self._path} cannot be read, so it counts as latched")

    def save(self, note: Note | None, done: Callable[[bool], None]) -> None:
        """Set it, or with None clear it, in the background. `done` learns whether that worked."""

        def saved(write: "Future[None]") -> None:
            self.unfinished_writes -= 1
            if error := write.exception():
                log.error("%s was not saved: %s", self._path, error)
            done(error is None)

        self.unfinished_writes += 1
        self._disk.submit(lambda: self._write(note), saved)

    def _write(self, note: Note | None) -> None:
        if note is None:
            remove_durably(self._path)
            return
        entry = {"format": FORMAT, "reason": note.reason, "t": time.time()}
        extra = {"latch": note.id, "observable": note.observable}
        text = json.dumps(entry | {key: value for key, value in extra.items() if value}) + "\n"
        if os.path.lexists(self._path):
            write_atomically(self._path, text)
            return
        # Not by way of a draft: on a full disk, an empty file under this name still holds.
        make_folder(self._path.parent)
        write_durably(self._path, text)
        sync_folder(self._path.parent)
