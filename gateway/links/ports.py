"""Opening each kind of port, and the two simple kinds: a serial device and UDP."""

import contextlib
import os
import socket
import termios
import time
from collections.abc import Sequence
from typing import Any

import serial

from gateway.links.address import Address, byte_time, parse_serial_format
from gateway.links.port import Port, Settings
from gateway.links.tcp import TcpPort, TurnedAway

UDP_PEER_FORGOTTEN_S = 10.0
MAX_UDP_PEERS = 8


def open_port(address: Address, baud: int, serial_format: str, peers: Sequence[Any] = ()) -> Port:
    if address.scheme in ("udp", "udpin"):
        return UdpPort(address, peers)
    try:
        port = _open_stream(address, (baud, *parse_serial_format(serial_format)))
    except TurnedAway:
        raise
    except (OSError, ValueError, termios.error) as error:
        raise OSError(f"cannot open {address.path}: {_cause(error)}") from None
    port.byte_time = byte_time(baud, serial_format)
    return port


def _open_stream(address: Address, settings: Settings) -> Port:
    if address.scheme == "rfc2217":
        from gateway.links.rfc2217 import Rfc2217Port

        return Rfc2217Port(address.path, settings)
    opened = serial.serial_for_url(address.path, *settings, timeout=0.2, exclusive=True)
    return SerialPort(opened) if address.scheme == "device" else TcpPort(opened)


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
