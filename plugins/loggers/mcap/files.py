"""Naming recordings, and deleting old ones."""

import itertools
import re
import time
from pathlib import Path
from typing import BinaryIO

LIBRARY = "vehicle-gateway"


def create(folder: Path, prefix: str) -> tuple[Path, BinaryIO]:
    """A new file, whose name sorts after those before it."""
    folder.mkdir(parents=True, exist_ok=True)
    stamp = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
    taken = [int(path.stem[-3:]) for path in _named(folder, prefix) if stamp in path.name]
    for number in itertools.count(max(taken, default=-1) + 1):
        path = folder / f"{prefix}-{stamp}-{number:03}.mcap"
        if not path.exists():
            break
    return path, path.open("xb")


def prune(folder: Path, prefix: str, keep_days: float | None, keep_mb: float | None) -> None:
    """Delete the oldest recordings that have both this logger's name and this project's header."""
    if keep_days is None and keep_mb is None:
        return
    kept_bytes = 0
    for path in reversed([path for path in _named(folder, prefix) if _has_our_header(path)]):
        stat = path.stat()
        kept_bytes += stat.st_size
        too_old = keep_days is not None and time.time() - stat.st_mtime > keep_days * 86400
        if too_old or (keep_mb is not None and kept_bytes > keep_mb * 1e6):
            path.unlink(missing_ok=True)


def _named(folder: Path, prefix: str) -> list[Path]:
    pattern = re.compile(rf"{re.escape(prefix)}-\d{{8}}T\d{{6}}Z-\d{{3}}\.mcap")
    return sorted(path for path in folder.glob("*.mcap") if pattern.fullmatch(path.name))


def _has_our_header(path: Path) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as file:
        return LIBRARY.encode() in file.read(64)
