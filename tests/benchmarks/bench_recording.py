"""What `kill -9` loses of a recording; and reading one of up to 1 GB, beside the stock reader."""

import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from gateway.recording.reader import Recording
from gateway.sdk.bus import Event
from plugins.loggers.mcap.logger import McapLogger, McapOptions
from tests.benchmarks.measuring import family, running
from tests.support import GATEWAY

SIZES_MB, KILLS = (100, 1000), 10
STOCK = """
import json, sys
from mcap.reader import make_reader
with open(sys.argv[1], "rb") as file:
    for _, _, message in make_reader(file).iter_messages(sys.argv[2:] or None):
        json.loads(message.data)
"""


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


def cost(*command):
    """Sampled, since the kernel's own peak would include this process's size at the fork."""
    began, peak = time.monotonic(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
    assert process.returncode == os.EX_OK
    return time.monotonic() - began, peak / 1e6


def compare(file, events):
    stock, log, topic = [sys.executable, "-c", STOCK, file], [GATEWAY, "log"], "rover/track/"
    middle = events / 400
    everything, one_topic = cost(*stock)[0], cost(*stock, topic)[0]
    print(f"  the stock reader: {everything:.1f} s; for one topic, {one_topic:.1f} s")
    for name, baseline, *words in (
        ("cat", everything),
        ("cat", everything, "--json"),
        ("export", one_topic, "--topic", topic),
        ("info", None),
        ("cat", None, "--since", f"{middle:.0f}", "--until", f"{middle + 10:.0f}"),
    ):
        seconds, megabytes = cost(*log, name, file, *words)
        ratio = f", {seconds / baseline:.2f} times the stock reader's" if baseline else ""
        print(f"  {' '.join([name, *words])}: {seconds:.2f} s in {megabytes:.0f} MB{ratio}")


def main():
    lost = [seconds_lost() for _ in range(KILLS)]
    print(f"kill -9 lost the last {min(lost):.2f} to {max(lost):.2f} s")
    for megabytes in SIZES_MB:
        with tempfile.TemporaryDirectory() as folder:
            file, events = write(folder, megabytes)
            print(f"{megabytes} MB, {events:,} events:", flush=True)
            compare(file, events)


if __name__ == "__main__":
    main()
