"""`replay://`: a recording's received bytes, fed to the driver at their recorded times."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from gateway.config.convert import convert
from gateway.errors import ConfigError, GatewayError
from gateway.links.address import Address
from gateway.links.line import NearEnd
from gateway.sdk.declare import Options, Seconds, unit

RAW_CHUNK = 64
_TLOG_TIME_BYTES = 8
_MAVLINK_1, _MAVLINK_2 = 0xFE, 0xFD
_TLOG_MAX_STEP_S = 3600.0
_TLOG_MAX_SILENCE_S = 60.0
"""A longer one is cut to this, since nothing tells it from a clock that was set."""
_OUT_OF_ORDER_S = 0.5

Chunks = Iterator[tuple[float, bytes]]
"""Seconds, from any start, with the bytes that arrived then."""


class ReplayOptions(Options):
    speed: Annotated[float, unit("times real time", 0, 10_000)] = 1.0
    delay: Seconds = 0.0
    """Real time before it starts, in which clients can subscribe."""
    vehicle: str | None = None
    """Whose bytes to take from an MCAP recording, if not this vehicle's name."""


def check_replay(address: Address) -> ReplayOptions:
    if not Path(address.path).is_file():
        raise ConfigError(f"there is no recording {address.path}")
    return convert(address.query, ReplayOptions, from_text=True)


class Replay:
    def __init__(self, near: NearEnd, address: Address, byte_time: float) -> None:
        self._line, self._clock = near.line, near.clock
        options, path = check_replay(address), Path(address.path)
        self._offset: float | None = None
        self._recorded = 0.0
        self.playing = False
        if path.suffix.lower() == ".tlog":
            self._chunks = _tlog_chunks(path)
        elif path.suffix.lower() == ".mcap":
            from gateway.recording.reader import received_bytes

            self._chunks = received_bytes(path, options.vehicle or near.name, self._line.overheard)
        else:
            self._chunks = _raw_chunks(path, byte_time)
        self._line.closed("the replay has not started")
        near.real_time.after(options.delay, self._start)

    def _start(self) -> None:
        self.playing = True
        self._line.opened(None)
        self._plan_next()

    def _plan_next(self) -> None:
        try:
            recorded, data = next(self._chunks)
        except (StopIteration, OSError, GatewayError) as error:
            self.playing = False
            self._line.input_ended()
            self._line.closed(f"end of the recording: {error}".removesuffix(": "))
            return
        if self._offset is None or recorded < self._recorded - _OUT_OF_ORDER_S:
            self._offset = self._clock.now - recorded  # The start, or the clock was set back.
        self._recorded = recorded
        self._clock.at(recorded + self._offset, lambda: self._play(data))

    def _play(self, data: bytes) -> None:
        self._line.received(data)
        self._plan_next()


def _raw_chunks(path: Path, byte_time: float) -> Chunks:
    with path.open("rb") as file:
        while data := file.read(RAW_CHUNK):
            yield file.tell() * byte_time, data


def _tlog_chunks(path: Path) -> Chunks:
    """MAVLink frames, each after a big-endian time in microseconds."""
    head_size, elapsed, previous = _TLOG_TIME_BYTES + 3, 0.0, None
    with path.open("rb") as file:
        head = file.read(head_size)
        while len(head) == head_size:
            start, length, flags = head[_TLOG_TIME_BYTES:]
            if start not in (_MAVLINK_1, _MAVLINK_2):
                yield elapsed, head[:1]  # Out of step: the driver counts the noise.
                head = head[1:] + file.read(1)
                continue
            length += 8 if start == _MAVLINK_1 else 12 + 13 * (flags & 1)
            stamp = int.from_bytes(head[:_TLOG_TIME_BYTES]) / 1e6
            if previous is not None and abs(stamp - previous) < _TLOG_MAX_STEP_S:
                elapsed += min(stamp - previous, _TLOG_MAX_SILENCE_S)
            previous = stamp
            yield elapsed, head[_TLOG_TIME_BYTES:] + file.read(length - 3)
            head = file.read(head_size)
