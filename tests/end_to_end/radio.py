"""A TCP relay that stands for a radio: a test can make it fade, and the vehicle stays connected."""

import contextlib
import select
import socket
import subprocess
import threading

from tests.support import GATEWAY


class Radio:
    def __init__(self, vehicle_port):
        self._vehicle = socket.create_connection(("127.0.0.1", vehicle_port))
        self._server = socket.create_server(("127.0.0.1", 0))
        self._gateway = None
        self._closing = threading.Event()
        self.link = f"socket://127.0.0.1:{self._server.getsockname()[1]}"
        self.faded = set()
        """Holds `up`, which is towards the vehicle, `down`, or both."""
        self.filter_down = self.filter_up = lambda data: data
        self._thread = threading.Thread(target=self._relay, daemon=True)
        self._thread.start()

    @property
    def connected(self):
        """Whether anything that a gateway wrote may still be on its way."""
        return self._gateway is not None or bool(select.select([self._server], [], [], 0)[0])

    @contextlib.contextmanager
    def fading(self, *directions):
        self.faded = set(directions or ("up", "down"))
        try:
            yield
        finally:
            self.faded = set()

    def close(self):
        self._closing.set()
        self._thread.join()
        for each in filter(None, (self._vehicle, self._server, self._gateway)):
            each.close()

    def _relay(self):
        while not self._closing.is_set():
            sources = filter(None, (self._vehicle, self._gateway, self._server))
            for source in select.select(list(sources), [], [], 0.05)[0]:
                if source is self._server:
                    while self._gateway and select.select([self._gateway], [], [], 0)[0]:
                        self._carry(self._read_gateway() or b"", "up", self._vehicle)
                    self._hang_up()
                    self._gateway = self._server.accept()[0]
                    self._gateway.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                elif source is self._vehicle:
                    self._carry(self.filter_down(source.recv(65536)), "down", self._gateway)
                elif data := self._read_gateway():
                    self._carry(self.filter_up(data), "up", self._vehicle)

    def _read_gateway(self):
        with contextlib.suppress(OSError):
            if data := self._gateway.recv(65536):
                return data
        return self._hang_up()

    def _hang_up(self):
        if self._gateway:
            self._gateway.close()
        self._gateway = None

    def _carry(self, data, direction, to):
        if to and direction not in self.faded:
            with contextlib.suppress(OSError):
                to.sendall(data)


@contextlib.contextmanager
def simulator_behind_a_radio(vehicle_type, *options):
    """`gateway sim` in a process of its own, which outlasts any daemon."""
    words = [word for option in options for word in ("--option", option)]
    command = [GATEWAY, "sim", vehicle_type, "--tcp", "0", *words]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            port = int(process.stdout.readline().strip('"\n').rpartition(":")[2])
            with contextlib.closing(Radio(port)) as radio:
                yield radio
        finally:
            process.kill()
