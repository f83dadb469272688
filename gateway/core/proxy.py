"""The event proxy, which runs in libzmq's own code, and the core's own events.

A proxy also passes back whatever subscribers send. So the inlet is an XPUB, to which publishers
send from an XSUB: it filters what comes back, and passes only subscriptions, to the core.
No subscriber can then reach a worker, or cancel what another hears.
"""

import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import msgpack
import zmq

from gateway.bus.events import Publisher
from gateway.bus.sockets import EVENT_QUEUE, NOW, SYNC_PREFIX, Socket, make_socket, waiting
from gateway.core.access import serve_with_key
from gateway.core.claims import bind
from gateway.core.subscriptions import EVERYTHING, Subscriptions

_SUBSCRIBE = b"\x01"
_SYNC = SYNC_PREFIX.encode()
MAX_SUBSCRIPTION_BYTES = 4096


class EventProxy:
    def __init__(
        self, context: zmq.Context[Socket], run_dir: Path, endpoint: str, secret_key: str | None
    ) -> None:
        self.publish_to, self.subscribe_to = f"ipc://{run_dir}/pub", f"ipc://{run_dir}/sub"
        self._inlet: Socket = make_socket(context, zmq.XPUB, sndhwm=EVENT_QUEUE)
        self._inlet.bind(self.publish_to)
        self._inlet.bind("inproc://events")
        self.outlet: Socket = make_socket(
            context, zmq.XPUB, sndhwm=EVENT_QUEUE, maxmsgsize=MAX_SUBSCRIPTION_BYTES
        )
        # Or it would keep back a frame that looks like a second subscription, even a message's
        # last, and the proxy would end for want of it.
        self.outlet.set(zmq.XPUB_VERBOSER, 1)
        self.outlet.bind(self.subscribe_to)  # Each bind keeps the options that it was made with.
        self.monitor = serve_with_key(self.outlet, secret_key)
        self.endpoint = bind(self.outlet, endpoint, "events under [bus]")
        self._steering: Socket = make_socket(context, zmq.PAIR)
        self._steering.bind("inproc://steering")
        self._steered: Socket = make_socket(context, zmq.PAIR)
        self._steered.connect("inproc://steering")
        self.socket: Socket = make_socket(context, zmq.XSUB, sndhwm=EVENT_QUEUE)
        self.socket.connect("inproc://events")
        self.socket.send(_SUBSCRIBE + _SUBSCRIBE)
        self._inlet.recv()  # That subscription, which is no event.
        self.subscriptions = Subscriptions()
        self._read_in_a_row = 0
        self.events = self.publisher("gateway")
        self._start()

    def publisher(self, source: str) -> Publisher:
        return Publisher(source, self._send, time.time)

    def read_subscriptions(self, tell_workers: Callable[[], None]) -> None:
        for _ in range(100):
            prefix = self.socket.recv_multipart(NOW)[0].removeprefix(_SUBSCRIBE)
            self._read_in_a_row = self._read_in_a_row + 1 if waiting(self.socket) else 0
            may_have_overflowed = self._read_in_a_row > EVENT_QUEUE // 2
            if self.subscriptions.add(EVERYTHING if may_have_overflowed else prefix):
                tell_workers()
            if prefix.startswith(_SYNC):
                self._send(prefix, {"t": time.time(), "seq": 1, "data": {}})
            if not self._read_in_a_row:
                return

    def drop_subscribers(self) -> None:
        """Make every outside subscriber connect again, and so show its key again."""
        self.stop()
        self.outlet.unbind(self.endpoint)
        for attempt in reversed(range(200)):
            try:
                self.outlet.bind(self.endpoint)
                break
            except zmq.ZMQError:  # The old listener closes in the background.
                if not attempt:
                    raise
                time.sleep(0.002)
        self._start()

    def stop(self) -> None:
        self._steering.send(b"TERMINATE")
        self._thread.join()
        while waiting(self._steering):
            self._steering.recv()

    def _start(self) -> None:
        sockets = (self._inlet, self.outlet, None, self._steered)
        self._thread = threading.Thread(
            target=zmq.proxy_steerable, args=sockets, name="event proxy", daemon=True
        )
        self._thread.start()

    def _send(self, topic: bytes, body: dict[str, Any]) -> None:
        self.socket.send_multipart([topic, msgpack.packb(body)], NOW)
