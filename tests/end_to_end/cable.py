"""A TCP relay on loopback, whose connections can be left half open or delayed."""

import contextlib
import select
import socket
import threading
import time
from collections import deque


class Cable(contextlib.AbstractContextManager):
    def __init__(self, port):
        self._port, self._server = port, socket.create_server(("127.0.0.1", 0))
        self.port = self._server.getsockname()[1]
        self._peers, self._sockets = {}, [self._server]
        self.delay, self._late = 0.0, deque()
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._relay, daemon=True)
        self._thread.start()

    def lose_power(self):
        """The present connections carry nothing more, and neither end is told. New ones work."""
        with self._lock:
            self._peers = {}

    def tell_client(self, data):
        """Words that the latest client will take for the server's."""
        with self._lock:
            self._sockets[-2].sendall(data)

    def __exit__(self, *_):
        self._closing.set()
        self._thread.join()
        for each in self._sockets:
            each.close()

    def _relay(self):
        while not self._closing.is_set():
            ready = select.select([self._server, *list(self._peers)], [], [], 0.05)[0]
            with self._lock:
                for source in ready:
                    if source is self._server:
                        self._accept()
                    elif source in self._peers:
                        self._carry(source)
                self._deliver()

    def _accept(self):
        near, far = self._server.accept()[0], socket.create_connection(("127.0.0.1", self._port))
        self._peers |= {near: far, far: near}
        self._sockets += near, far

    def _deliver(self):
        while self._late and self._late[0][0] <= time.monotonic():
            _, source, data = self._late.popleft()
            with contextlib.suppress(OSError, KeyError):
                self._peers[source].sendall(data)

    def _carry(self, source):
        with contextlib.suppress(OSError):
            if data := source.recv(65536):
                self._late.append((time.monotonic() + self.delay, source, data))
                self._deliver()
                return
        for each in (source, self._peers[source]):
            del self._peers[each]
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
