"""An e-stop, or an owed stop, on disk. The file's presence counts, so a torn one still holds."""

import json
import time
from pathlib import Path

from gateway.files import make_folder, remove_durably, sync_folder, write_durably

FORMAT = 1


class Latch:
    def __init__(self, folder: Path, vehicle: str) -> None:
        self._path = folder / f"{vehicle}.json"

    def read(self) -> str | None:
        """The reason, if it is latched."""
        try:
            return str(json.loads(self._path.read_bytes())["reason"])[:500]
        except (OSError, ValueError, LookupError, TypeError) as error:
            if isinstance(error, FileNotFoundError) and not self._path.is_symlink():
                return None
            return f"the latch file {self._path} cannot be read, so it counts as latched"

    def write(self, reason: str | None) -> None:
        if reason is None:
            remove_durably(self._path)
            return
        if not self._path.exists():
            make_folder(self._path.parent)
            entry = {"format": FORMAT, "reason": reason, "t": time.time()}
            write_durably(self._path, json.dumps(entry) + "\n")
        sync_folder(self._path.parent)
