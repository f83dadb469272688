"""From the bands that arrived to a PNG with holes. It runs outside the worker's own process."""

import contextlib
import struct
import zlib
from collections.abc import Sequence

import numpy as np

from gateway.sdk import Picture

from .codec import Pixels, decode
from .footprint import PLAN_SIZE, corners_m, picture_name, size_of
from .protocol import Band

HOLE = 0
"""The grey that the PNG makes transparent. True black is raised by one."""
WATERFALL_ROWS = 320
LOST_STRIP_ROWS = 7


def develop(bands: Sequence[Band]) -> Picture:
    first = bands[0]
    pixels = _assemble(bands)
    complete = float((pixels != HOLE).mean())
    if first.sensor == "forward_sonar":
        pixels = _plan_view(pixels, *first.view[:2])
    return _picture(picture_name(first), pixels, complete, corners_m(first))


def waterfall(strips: Sequence[Sequence[Band]]) -> Picture:
    """Strips stacked as an operator watches them, the newest on top. An empty one was lost."""
    width = max(size_of(bands[0])[0] for bands in strips if bands)
    lost = np.full((LOST_STRIP_ROWS, width), HOLE, np.uint8)
    rows = [_stretch(_assemble(bands), width) if bands else lost for bands in reversed(strips)]
    pixels = np.vstack(rows)[:WATERFALL_ROWS]
    return _picture("waterfall", pixels, float((pixels != HOLE).mean()), None)


def _assemble(bands: Sequence[Band]) -> Pixels:
    first = bands[0]
    panel_width = max(panel.width for panel in first.panels)
    pixels = np.full((first.height, panel_width * len(first.panels)), HOLE, np.uint8)
    for band in bands:
        rows = pixels[band.index * band.rows :][: band.rows]
        with contextlib.suppress(ValueError):  # Damage that the check byte missed stays a hole.
            panels = [_stretch(decode(panel, len(rows)), panel_width) for panel in band.panels]
            rows[:] = np.maximum(np.hstack(panels), HOLE + 1)
    return pixels


def _stretch(pixels: Pixels, width: int) -> Pixels:
    return pixels[:, np.arange(width) * pixels.shape[1] // width]


def _plan_view(beams: Pixels, left: int, right: int) -> Pixels:
    """A scan has a row for each bearing. On the ground, the vehicle is at the bottom's middle."""
    width, height = PLAN_SIZE
    ahead = 1 - (np.arange(height)[:, None] + 0.5) / height
    abeam = 2 * (np.arange(width) + 0.5) / width - 1
    beam = (np.degrees(np.arctan2(abeam, ahead)) - left) / max(1, right - left)
    reach = np.hypot(ahead, abeam)
    seen = (beam >= 0) & (beam < 1) & (reach < 1)
    row, column = (seen * beam * beams.shape[0]), (seen * reach * beams.shape[1])
    return np.where(seen, beams[row.astype(int), column.astype(int)], HOLE).astype(np.uint8)


def _picture(
    name: str, pixels: Pixels, complete: float, corners: list[tuple[float, float]] | None
) -> Picture:
    height, width = pixels.shape
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0),
        b"tRNS": struct.pack(">H", HOLE),
        b"IDAT": zlib.compress(np.pad(pixels, ((0, 0), (1, 0))).tobytes()),  # 0: an unfiltered row.
        b"IEND": b"",
    }
    png = b"\x89PNG\r\n\x1a\n" + b"".join(
        len(data).to_bytes(4) + kind + data + zlib.crc32(kind + data).to_bytes(4)
        for kind, data in chunks.items()
    )
    return Picture(name, png, width, height, complete, corners)
