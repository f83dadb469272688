"""Naming recordings, and deleting old ones. Their names are their order, whatever the clock did."""

import contextlib
import itertools
import re
import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import BinaryIO

LIBRARY = "vehicle-gateway"
STAMP = "%Y%m%dT%H%M%SZ"
DAY_S = 86400


def create(folder: Path, prefix: str) -> tuple[Path, BinaryIO]:
    """A new file, whose name sorts after those before it.

    While the clock is behind the last name, that name's time is kept and its number counts on.
    """
    folder.mkdir(parents=True, exist_ok=True)
    when, number = datetime.fromtimestamp(int(time.time()), UTC), 0
    for path in _named(folder, prefix):
        *_, stamp, last = path.stem.split("-")
        with contextlib.suppress(ValueError, OverflowError):  # No date, so not one of ours.
            carry, following = divmod(int(last) + 1, 1000)
            then = datetime.strptime(stamp, STAMP).replace(tzinfo=UTC) + timedelta(seconds=carry)
            when, number = max((when, number), (then, following))
    path = folder / f"{prefix}-{when:{STAMP}}-{number:03}.mcap"
    return path, path.open("xb")


def cautious_date() -> Callable[[], float]:
    """Unix time, but for steps forward from now on: those make no recording older."""
    offset = time.time() - time.monotonic()
    return lambda: min(time.time(), time.monotonic() + offset)


def prune(
    folder: Path, prefix: str, keep_days: float | None, keep_mb: float | None, now: float
) -> None:
    """Delete the oldest recordings that have both this logger's name and this project's header."""
    if keep_days is None and keep_mb is None:
        return
    paths = [path for path in _named(folder, prefix) if _has_our_header(path)]
    stats, count = [path.stat() for path in paths], 0
    if keep_mb is not None:
        totals = itertools.accumulate(stat.st_size for stat in reversed(stats))
        count = sum(total > keep_mb * 1e6 for total in totals)
    if keep_days is not None:
        dates, keep_s = [stat.st_mtime for stat in stats], keep_days * DAY_S
        count = max(count, _count_dated_before(dates, now - keep_s), _count_outlived(dates, keep_s))
    for path in paths[:count]:
        path.unlink(missing_ok=True)


def _count_dated_before(dates: Sequence[float], limit: float) -> int:
    """A file dated before an earlier one was written under a slow clock, and may be new.

    It goes with the next file that is in order. So does the one before it, which is the evidence.
    """
    latest = list(itertools.accumulate(dates, max))
    in_order = [date == most for date, most in zip(dates, latest, strict=True)] + [True]
    ends = (at + 1 for at, most in enumerate(latest) if most < limit and all(in_order[at : at + 2]))
    return max(ends, default=0)


def _count_outlived(dates: Sequence[float], seconds: float) -> int:
    """Those after which recording went on for that long, so that one dated in the future goes too.

    A step back, or of more than a day, may be the clock's own and counts for nothing.
    """
    steps = [later - earlier for earlier, later in itertools.pairwise(dates)]
    ages = itertools.accumulate(step if 0 < step <= DAY_S else 0 for step in reversed(steps))
    return sum(age > seconds for age in ages)


def _named(folder: Path, prefix: str) -> list[Path]:
    pattern = re.compile(rf"{re.escape(prefix)}-\d{{8}}T\d{{6}}Z-\d{{3}}\.mcap")
    return sorted(path for path in folder.glob("*.mcap") if pattern.fullmatch(path.name))


def _has_our_header(path: Path) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as file:
        return LIBRARY.encode() in file.read(64)
