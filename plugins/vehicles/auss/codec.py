"""Pixels to bytes and back, one band of rows at a time, so that a lost packet spoils no other.

The report names the three packings, and a cosine transform at three strengths. The rest is ours.
"""

import base64
import functools
import zlib

import numpy as np
from numpy.typing import NDArray

from .protocol import BITS_PER_PIXEL, BLOCK_COLUMNS, Panel

Pixels = NDArray[np.uint8]
FIRST_COMPRESSED = 3
_STEPS = 2 ** (np.arange(32) / 3)
"""Of the quantiser. The finest whose result fits the packing's bit rate is used."""
_RAW_DEFLATE = -15


def encode(band: Pixels, packing: int) -> Panel:
    bits = BITS_PER_PIXEL[packing]
    if packing < FIRST_COMPRESSED:
        data = np.packbits(np.unpackbits(band.reshape(-1, 1), axis=1)[:, : int(bits)]).tobytes()
    else:
        data = _compress(band, band.size * bits / 8)
    return Panel(packing, band.shape[1], base64.b85encode(data).decode())


def decode(panel: Panel, rows: int) -> Pixels:
    """Raises `ValueError` if the panel is not that many rows."""
    data = base64.b85decode(panel.text)
    if panel.packing >= FIRST_COMPRESSED:
        return _expand(data, rows, panel.width)
    bits = int(BITS_PER_PIXEL[panel.packing])
    levels = np.packbits(np.unpackbits(np.frombuffer(data, np.uint8)).reshape(-1, bits), axis=1)
    return (levels | (128 >> bits)).astype(np.uint8).reshape(rows, panel.width)


@functools.cache
def _cosines(size: int) -> NDArray[np.float64]:
    frequency, place = np.ogrid[:size, :size]
    scale = np.sqrt(np.where(frequency, 2, 1) / size)
    return np.asarray(scale * np.cos(np.pi * (place + 0.5) * frequency / size))


def _compress(band: Pixels, budget: float) -> bytes:
    rows = len(band)
    blocks = (_cosines(rows) @ (band - 128.0)).reshape(rows, -1, BLOCK_COLUMNS)
    # By frequency first, which puts the zeros together.
    spectrum = (blocks @ _cosines(BLOCK_COLUMNS).T).transpose(0, 2, 1)

    def at(step: int) -> bytes:
        levels = np.rint(spectrum / _STEPS[step]).astype(np.int8)
        return bytes([step]) + zlib.compress(levels.tobytes(), wbits=_RAW_DEFLATE)

    low, high = int(np.searchsorted(_STEPS, np.abs(spectrum).max() / 127)), len(_STEPS) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if len(at(middle)) <= budget else (middle + 1, high)
    return at(low)


def _expand(data: bytes, rows: int, width: int) -> Pixels:
    try:
        step = _STEPS[data[0]]
        levels = zlib.decompressobj(_RAW_DEFLATE).decompress(data[1:], rows * width)
    except (IndexError, zlib.error):
        raise ValueError("the compressed pixels are damaged") from None
    spectrum = step * np.frombuffer(levels, np.int8).reshape(rows, BLOCK_COLUMNS, -1)
    blocks = spectrum.transpose(0, 2, 1) @ _cosines(BLOCK_COLUMNS)
    band = _cosines(rows).T @ blocks.reshape(rows, width)
    return np.asarray(np.clip(np.rint(band + 128), 0, 255), np.uint8)
