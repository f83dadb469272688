"""An open python-can bus, which carries the bytes of `CanFrame`s."""

import contextlib
import fcntl
import math
import os
import threading
import time
from typing import Any

import can

from gateway import sdk

NOISE = b"noise\r"
"""Stands for input that is no frame, so that the driver counts it and a silent link says why."""
NOISE_EVERY_S = 0.1
READ_FOR_S = 0.05
SEND_WITHIN_S = 0.5
BITS_PER_BYTE = 6
"""A frame of about 130 bits is 22 bytes as text."""
ASSUMED_BITRATE = 125_000
LONGEST_SLCAN_LINE = 160
BUS_OFF = 0x40
"""In the id of SocketCAN's error frame."""


class BusConnection(sdk.Connection):
    def __init__(
        self, interface: str, channel: str, arguments: dict[str, Any], *, exclusive: bool
    ) -> None:
        self._interface, self._channel = interface, channel
        # Paced, so that frames wait in the gateway, where a stop can drop them.
        self.byte_time = BITS_PER_BYTE / arguments.get("bitrate", ASSUMED_BITRATE)
        self._reading, self._held = threading.Lock(), contextlib.ExitStack()
        self._closed = self._unsent = False
        self._noise_at = -math.inf
        try:
            if exclusive:
                self._lock_port(channel.partition("@")[0])
            self._bus = can.Bus(channel, interface, ignore_config=True, **arguments)
        except Exception as error:
            self._held.close()
            raise OSError(f"cannot open {interface} {channel}: {_cause(error)}") from None

    def read(self) -> bytes:
        with self._reading:
            try:
                return b"" if self._closed else self._next_frame()
            except (ValueError, LookupError):  # slcan parses whatever line it is given.
                return self._noise()
            except (can.CanError, OSError) as error:
                if not isinstance(error.__cause__, UnicodeDecodeError):
                    raise OSError(f"lost {self._channel}: {_cause(error)}") from None
                self._half_read_line().clear()  # Or slcan would fail on it for ever.
                return self._noise()

    def write(self, data: bytes) -> None:
        try:
            frame = sdk.CanFrame.from_bytes(data)
        except ValueError as error:
            raise OSError(f"the driver wrote what can:// cannot send: {error}") from None
        message = can.Message(
            arbitration_id=frame.id,
            is_extended_id=frame.extended,
            is_remote_frame=frame.remote,
            dlc=len(frame.data),
            data=frame.data,
        )
        self._unsent = True
        try:
            self._bus.send(message, SEND_WITHIN_S)
        except (can.CanError, OSError) as error:
            raise OSError(
                f"{self._channel} takes no frames ({_cause(error)}): check the adapter, the "
                "bitrate, and that another node is powered"
            ) from None
        self._unsent = False

    def close(self) -> None:
        self._closed = True
        port = getattr(self._bus, "serialPortOrig", None)  # slcan's.
        steps = [self._bus.shutdown]
        if port is not None:  # slcan leaves it open if the adapter has gone.
            steps = [*[port.reset_output_buffer] * self._unsent, *steps, port.close]
        # A read that outlived its descriptor could take the next connection's frames.
        with self._held, self._reading:
            for step in steps:
                with contextlib.suppress(Exception):
                    step()

    def _lock_port(self, path: str) -> None:
        """Two readers would each get half of the frames. It is the lock that pyserial takes."""
        descriptor = os.open(path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        self._held.callback(os.close, descriptor)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise OSError("another vehicle or program has it open") from None

    def _next_frame(self) -> bytes:
        message = self._bus.recv(READ_FOR_S)
        if message is None:
            if len(self._half_read_line()) <= LONGEST_SLCAN_LINE:
                return b""
            self._half_read_line().clear()
            return self._noise()
        socketcan = self._interface == "socketcan"
        if message.is_error_frame:
            if socketcan and message.arbitration_id & BUS_OFF:
                raise OSError("it is bus-off: check the bitrate and the wiring, and restart it")
            return self._noise()
        # SocketCAN echoes nothing of ours, and clears `is_rx` for other programs on this computer.
        if not (message.is_rx or socketcan) or (message.is_fd and message.dlc > 8):
            return b""
        data = bytes(message.dlc if message.is_remote_frame else message.data)
        if len(data) != message.dlc:
            return self._noise()
        kind = message.is_extended_id, message.is_remote_frame
        return sdk.CanFrame(message.arbitration_id, data, *kind).to_bytes()

    def _half_read_line(self) -> bytearray:
        """slcan's own `flush` would also throw away the sound frames that follow it."""
        return (
            getattr(self._bus, "_buffer", bytearray())
            if self._interface == "slcan"
            else bytearray()
        )

    def _noise(self) -> bytes:
        """Now and then, since a flood of error frames must not crowd out sound ones."""
        if time.monotonic() - self._noise_at < NOISE_EVERY_S:
            return b""
        self._noise_at = time.monotonic()
        return NOISE


def _cause(error: BaseException) -> str:
    error = error.__cause__ or error
    return getattr(error, "strerror", None) or str(error) or type(error).__name__
