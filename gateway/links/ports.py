"""Real ports. Opening and closing can block; reading and writing never do."""

import contextlib
import fcntl
import os
import queue
import socket
import struct
import termios
import threading
import time
from collections.abc import Sequence
from typing import Any

import serial

from gateway.links.address import Address, byte_time, parse_serial_format

READ_SIZE = 4096
"""Small, so that a burst of input cannot keep the worker from its timers for long."""
TCP_GIVE_UP_MS = 2000
UDP_PEER_FORGOTTEN_S = 10.0
MAX_UDP_PEERS = 8
_SIOCOUTQNSD = 0x894B  # Linux: bytes that a TCP socket has not yet sent.


class Port:
    """Raises `OSError`, of which `SerialException` is one, when the port is lost."""

    byte_time = 0.0
    fd: int

    @property
    def peers(self) -> list[Any]:
        """Whom a listening port answers."""
        return []

    def read(self) -> bytes:
        try:
            data = os.read(self.fd, READ_SIZE)
        except BlockingIOError:
            return b""
        if not data:
            raise OSError("the other end closed, or the device was unplugged")
        return data

    def write(self, data: bytes) -> int:
        try:
            return os.write(self.fd, data)
        except BlockingIOError:
            return 0

    def close(self) -> None:
        """Give up the port, and with it whatever it has not yet sent."""
        threading.Thread(target=self.release, args=(True,), daemon=True).start()

    def release(self, discard: bool) -> None:
        raise NotImplementedError


def open_port(address: Address, baud: int, serial_format: str, peers: Sequence[Any] = ()) -> Port:
    if address.scheme in ("udp", "udpin"):
        return UdpPort(address, peers)
    data_bits, parity, stop_bits = parse_serial_format(serial_format)
    try:
        opened = serial.serial_for_url(
            address.path, baud, data_bits, parity, stop_bits, timeout=0.2, exclusive=True
        )
    except (OSError, ValueError, termios.error) as error:
        raise OSError(f"cannot open {address.path}: {_cause(error)}") from None
    port = {"device": SerialPort, "socket": TcpPort, "rfc2217": Rfc2217Port}[address.scheme](opened)
    port.byte_time = byte_time(baud, serial_format)
    return port


def _cause(error: Exception) -> str:
    inner = error.__context__
    if isinstance(inner, BlockingIOError):
        return "another program has it open"
    if isinstance(inner, PermissionError):
        return "permission denied; is this user in the port's group, often `dialout`?"
    return (inner.strerror if isinstance(inner, OSError) else None) or str(error)


class SerialPort(Port):
    def __init__(self, opened: Any) -> None:
        self._serial = opened
        self.fd = opened.fileno()
        os.set_blocking(self.fd, False)

    def release(self, discard: bool) -> None:
        with contextlib.suppress(OSError, termios.error):
            termios.tcflush(self.fd, termios.TCOFLUSH) if discard else termios.tcdrain(self.fd)
        with contextlib.suppress(OSError):
            self._serial.close()


class TcpPort(Port):
    def __init__(self, opened: Any) -> None:
        self._serial = opened
        self._socket: socket.socket = opened._socket  # pyserial sets none of these options.
        self.fd = self._socket.fileno()
        for level, option, value in (
            (socket.IPPROTO_TCP, socket.TCP_NODELAY, 1),
            (socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, TCP_GIVE_UP_MS),
            (socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1),
            (socket.IPPROTO_TCP, socket.TCP_KEEPIDLE, 2),
            (socket.IPPROTO_TCP, socket.TCP_KEEPINTVL, 1),
        ):
            self._socket.setsockopt(level, option, value)

    def write(self, data: bytes) -> int:
        return 0 if self._has_unsent() else super().write(data)

    def release(self, discard: bool) -> None:
        with contextlib.suppress(OSError):
            if discard:  # Or the kernel would go on trying to deliver stale commands.
                self._socket.setsockopt(
                    socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0)
                )
                self._socket.close()
            self._serial.close()

    def _has_unsent(self) -> bool:
        return any(fcntl.ioctl(self.fd, _SIOCOUTQNSD, bytes(4)))


class Rfc2217Port(TcpPort):
    """pyserial's calls block here, so a thread makes each, and a pipe carries what is read."""

    def __init__(self, opened: Any) -> None:
        super().__init__(opened)
        self.fd, self._pipe = os.pipe()
        self._tcp_fd = self._socket.fileno()
        os.set_blocking(self.fd, False)
        self._outgoing: queue.Queue[bytes] = queue.Queue()
        for pump in (self._pump_in, self._pump_out):
            threading.Thread(target=pump, daemon=True).start()

    def write(self, data: bytes) -> int:
        if self._outgoing.unfinished_tasks or self._has_unsent():
            return 0
        self._outgoing.put(data)
        return len(data)

    def release(self, discard: bool) -> None:
        self._outgoing.put(b"")
        if not discard:
            self._outgoing.join()
        super().release(discard)
        os.close(self.fd)

    def _has_unsent(self) -> bool:
        return any(fcntl.ioctl(self._tcp_fd, _SIOCOUTQNSD, bytes(4)))

    def _pump_in(self) -> None:
        with contextlib.suppress(OSError), os.fdopen(self._pipe, "wb", buffering=0) as pipe:
            while True:
                pipe.write(self._serial.read(self._serial.in_waiting or 1))

    def _pump_out(self) -> None:
        while data := self._outgoing.get():
            with contextlib.suppress(OSError):  # The reader sees the loss, and reports it.
                self._serial.write(data)
            self._outgoing.task_done()
        self._outgoing.task_done()


class UdpPort(Port):
    """`udp://` talks to one address. `udpin://` answers those it has lately heard from.

    A broadcast stays one: were it to turn to whoever answered, a stop could miss the vehicle.
    """

    def __init__(self, address: Address, peers: Sequence[Any]) -> None:
        self._listening = address.scheme == "udpin"
        try:
            family, *_, target = socket.getaddrinfo(
                address.host, address.port, 0, socket.SOCK_DGRAM
            )[0]
            self._socket = socket.socket(family, socket.SOCK_DGRAM)
            (self._socket.bind if self._listening else self._aim_at)(target)
        except OSError as error:
            raise OSError(f"cannot open {address.path}: {error.strerror}") from None
        if not self._listening:
            peers = [target]
        elif not peers:  # With nobody to write to, the port does not count as open.
            peers = [self._socket.recvfrom(1, socket.MSG_PEEK)[1]]
        self._heard = {tuple(peer): time.monotonic() for peer in peers}
        self._socket.setblocking(False)
        self.fd = self._socket.fileno()

    @property
    def peers(self) -> list[Any]:
        return list(self._heard)

    def read(self) -> bytes:
        try:
            data, peer = self._socket.recvfrom(65536)
        except (BlockingIOError, ConnectionRefusedError):
            return b""
        if self._listening:
            now = time.monotonic()
            self._heard = {p: t for p, t in self._heard.items() if now - t < UDP_PEER_FORGOTTEN_S}
            if peer in self._heard or len(self._heard) < MAX_UDP_PEERS:
                self._heard[peer] = now
        return data

    def write(self, data: bytes) -> int:
        try:
            for peer in self._heard:
                try:
                    self._socket.sendto(data, peer)
                except ConnectionRefusedError:  # That is news of an earlier datagram.
                    self._socket.sendto(data, peer)
        except BlockingIOError:
            return 0
        return len(data)

    def release(self, discard: bool) -> None:
        self._socket.close()

    def _aim_at(self, target: Any) -> None:
        # A socket of its own, since even a refused `connect` binds one.
        with socket.socket(self._socket.family, socket.SOCK_DGRAM) as route:
            try:
                route.connect(target)
            except PermissionError:  # Only the kernel knows which addresses are broadcasts.
                for each in (route, self._socket):
                    each.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
                route.connect(target)
                # Connected, it would hear no answer: each comes from the vehicle's own address.
                self._socket.bind((route.getsockname()[0], 0))
            else:
                self._socket.connect(target)
