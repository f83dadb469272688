"""What the benchmarks share."""

import contextlib
import tempfile
import time
from pathlib import Path

import psutil

from tests.support import Daemon


def percentile(values, share):
    ordered = sorted(values)
    return ordered[min(len(ordered) - 1, int(share * len(ordered)))]


def spread(seconds, unit="ms"):
    scale, digits = {"ms": (1e3, 1), "us": (1e6, 0)}[unit]
    figures = (percentile(seconds, share) * scale for share in (0.5, 0.99, 1))
    return "median {:.{d}f}, p99 {:.{d}f}, worst {:.{d}f} {}".format(*figures, unit, d=digits)


@contextlib.contextmanager
def running(config, watchdog=0.5, **options):
    """A daemon, by default with the default watchdog."""
    with tempfile.TemporaryDirectory() as folder:
        daemon = Daemon(folder, config, watchdog=watchdog, **options)
        try:
            yield daemon.start()
        finally:
            daemon.stop()


def family(pid):
    parent = psutil.Process(pid)
    return [parent, *parent.children(recursive=True)]


def pss_mb(processes):
    return sum(each.memory_full_info().pss for each in processes) / 1e6


def cpu_seconds(process):
    """From the scheduler's own count, which is far finer than the 10 ms of `cpu_times`."""
    total = 0
    for thread in process.threads():
        with contextlib.suppress(OSError):
            total += int(Path(f"/proc/{thread.id}/schedstat").read_text().split()[0])
    return total / 1e9


def cpu_percent(processes, during):
    """Each process's share of one core while `during` runs."""
    before, began = [cpu_seconds(each) for each in processes], time.monotonic()
    during()
    elapsed = time.monotonic() - began
    return [
        100 * (cpu_seconds(each) - at) / elapsed for each, at in zip(processes, before, strict=True)
    ]
