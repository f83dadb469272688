"""Sending a vehicle its stop bytes when its worker cannot."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gateway.config.plan import VehiclePlan
from gateway.links.address import parse_link

REPEATS = 3
"""The first may follow a frame that the worker left half written, and any may be lost."""
GAP_S = 0.02
WRITE_WITHIN_S = 1.0


def send_stop_bytes(plan: VehiclePlan, data: bytes, peers: Sequence[Any]) -> None:
    """Blocks, so it runs in a thread. Raises `OSError` if the bytes were not written."""
    from gateway.links.ports import open_port

    address = parse_link(plan.link, Path(plan.folder))
    if address.scheme in ("sim", "replay"):
        raise OSError("a simulation ends with its worker")
    if not data or (address.scheme == "udpin" and not peers):
        raise OSError("the worker left no stop bytes")
    port = open_port(address, plan.baud, plan.serial_format, peers)
    try:
        for _ in range(REPEATS):
            unwritten, deadline = data, time.monotonic() + WRITE_WITHIN_S
            while unwritten := unwritten[port.write(unwritten) :]:
                if time.monotonic() > deadline:
                    raise OSError("the port takes no bytes")
                time.sleep(0.005)
            time.sleep(len(data) * port.byte_time + GAP_S)
    except OSError:
        port.close()
        raise
    port.release(discard=False)
