"""Writing a stop where there is no loop to do it. All of this blocks."""

import time
from collections.abc import Sequence

from gateway.links.port import Port

REPEATS = 3
"""The first may follow a frame that the worker left half written, and any may be lost."""
GAP_S = 0.02
"""Time for a reply, and for a device to give up a half-written frame."""
RETRY_S = 0.002


def send_stop(port: Port, pieces: Sequence[bytes]) -> None:
    """Raises `OSError`, having closed the port, if the bytes were not written."""
    try:
        write_pieces(port, [*pieces] * REPEATS, port.write_timeout)
    except OSError:
        port.close()
        raise


def write_pieces(port: Port, pieces: Sequence[bytes], each_within: float) -> None:
    for piece in pieces:
        unwritten, deadline = piece, time.monotonic() + each_within
        # An empty write raises if a thread's write has failed meanwhile.
        while (unwritten := unwritten[port.write(unwritten) :]) or port.sending:
            if time.monotonic() > deadline:
                raise OSError("the port takes no bytes")
            time.sleep(RETRY_S)
        time.sleep(len(piece) * port.byte_time + GAP_S)
