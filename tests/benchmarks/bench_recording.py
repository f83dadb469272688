"""What `kill -9` loses of a recording; and memory and time to read one of up to 1 GB."""

import os
import random
import subprocess
import tempfile
import time
from pathlib import Path

import psutil

from gateway.recording.reader import Recording
from gateway.sdk.bus import Event
from plugins.loggers.mcap.logger import McapLogger, McapOptions
from tests.benchmarks.measuring import family, running
from tests.support import GATEWAY

SIZES_MB, KILLS = (100, 300, 1000), 10


def seconds_lost():
    with running('[vehicles.a]\ntype = "andros"\nlink = "sim://"\n[loggers.mcap]') as daemon:
        time.sleep(random.uniform(1, 1.5))
        processes, killed_at = family(daemon.process.pid), time.time()
        for process in reversed(processes):
            process.kill()
        (file,) = daemon.folder.glob("logs/*.mcap")
        return killed_at - max(event.t for event in Recording(file).events())


def write(folder, megabytes):
    """A pose and a read of raw bytes by turns, both random, so that they compress little."""
    logger = McapLogger("mcap", McapOptions(Path(folder), max_size_mb=1e6))
    logger.start()
    (file,), chance, seq = Path(folder).glob("*.mcap"), random.Random(1), 0
    while file.stat().st_size < megabytes * 1e6:
        for _ in range(1000):
            seq += 1
            t = 1.8e9 + seq / 100
            pose = {field: chance.random() for field in ("north", "east", "heading", "lat", "lon")}
            logger.record(Event("rover/track/", t, seq, pose))
            logger.record(Event("rover/wire/rx/", t, seq, {"bytes": chance.randbytes(200)}))
        logger.flush()
    logger.close()
    return file, 2 * seq


def cost(*args):
    """Sampled, since the kernel's own peak would include this process's size at the fork."""
    began, peak = time.monotonic(), 0
    with psutil.Popen([GATEWAY, "log", *args], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.05)
    assert process.returncode == os.EX_OK
    return f"{time.monotonic() - began:.1f} s in {peak / 1e6:.0f} MB"


def main():
    lost = [seconds_lost() for _ in range(KILLS)]
    print(f"kill -9 lost the last {min(lost):.2f} to {max(lost):.2f} s")
    for megabytes in SIZES_MB:
        with tempfile.TemporaryDirectory() as folder:
            file, events = write(folder, megabytes)
            cat, export = cost("cat", file), cost("export", file, "--topic", "rover/track")
            print(f"{megabytes} MB, {events:,} events: cat {cat}; export {export}", flush=True)


if __name__ == "__main__":
    main()
