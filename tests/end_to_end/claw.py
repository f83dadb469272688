"""RoboClaws on a pseudo-terminal, written from the manual. It imports nothing of the gateway's."""

import os
import select
import struct
import threading
import time
import tty

LENGTHS = {14: 5, 24: 2, 34: 8, 37: 12, 78: 2}
COUNTS_PER_METRE = 2000


def crc16(data):
    crc = 0
    for byte in data:
        crc ^= byte << 8
        for _ in range(8):
            crc = (crc << 1 ^ (0x1021 if crc & 0x8000 else 0)) & 0xFFFF
    return struct.pack(">H", crc)


class Claws:
    """They ignore their own timeout, so that only a stop can stop them."""

    def __init__(self, *addresses):
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.path = os.ttyname(self._slave)
        self.speeds = dict.fromkeys(addresses, (0, 0))
        self._counts = {address: [0.0, 0.0] for address in addresses}
        self.packets = []
        self.before_reply = lambda packet: None
        self.fading = self._ending = False
        self._thread = threading.Thread(target=self._run)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._ending = True
        self._thread.join()
        os.close(self._master)
        os.close(self._slave)

    @property
    def moving(self):
        return any(any(pair) for pair in self.speeds.values())

    @property
    def metres(self):
        return sum(next(iter(self._counts.values()))) / 2 / COUNTS_PER_METRE

    def _run(self):
        data, then = b"", time.monotonic()
        while not self._ending:
            ready = select.select([self._master], [], [], 0.01)[0]
            data = data + os.read(self._master, 4096) if ready else b""
            elapsed, then = time.monotonic() - then, time.monotonic()
            for address, counts in self._counts.items():
                counts[:] = [
                    c + v * elapsed for c, v in zip(counts, self.speeds[address], strict=True)
                ]
            while len(data) > 1 and len(data) >= (length := LENGTHS.get(data[1], 1)):
                packet, data = data[:length], data[length:]
                if length > 1 and not self.fading:
                    self._obey(packet)

    def _obey(self, packet):
        address, command = packet[:2]
        assert len(packet) == 2 or packet[-2:] == crc16(packet[:-2])
        self.packets.append(packet)
        if command == 37:
            self.speeds[address] = struct.unpack(">ii", packet[2:-2])
        elif command == 34:
            self.speeds[address] = tuple(duty / 16 for duty in struct.unpack(">hh", packet[2:-2]))
        # The counters start just short of their wrap.
        counts = struct.pack(
            ">II", *((round(c) + 2**31 - 900) % 2**32 for c in self._counts[address])
        )
        body = {24: b"\x00\x78", 78: counts}.get(command)
        self.before_reply(packet)
        os.write(self._master, body + crc16(packet + body) if body else b"\xff")
