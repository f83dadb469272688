"""The trace of section 9.4: the low level's record of each sample, as CSV."""

import csv
import io
from collections.abc import Sequence

from . import protocol
from .machine import Axis

MAX_SAMPLES = 12_000

Sample = tuple[bytes, str]
"""A status telegram, and what the high level was doing."""


def as_csv(samples: Sequence[Sample], axes: dict[int, Axis]) -> str:
    """Every text cell begins with a word of ours, so a spreadsheet finds no formula or date."""
    out = io.StringIO()
    table = csv.writer(out, lineterminator="\n")
    header = ["time_s", "mode", "activity"]
    for axis in axes.values():
        header += [f"{axis.name}_{end}" for end in (f"set_{axis.unit}", axis.unit, "effort")]
    table.writerow(header)
    for frame, activity in samples:
        status = protocol.decode(frame)
        assert isinstance(status, protocol.Status)
        row = [f"{status.time_ms / 1000:.3f}", status.mode.name.lower(), activity]
        for i in axes:
            row += (f"{status.set_point[i]:.6f}", f"{status.position[i]:.6f}")
            row.append(f"{status.effort[i]:.3f}")
        table.writerow(row)
    return out.getvalue()
