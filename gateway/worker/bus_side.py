"""A worker's event sockets: what it publishes, and the other vehicles that it watches."""

import functools
import logging
import time
from collections.abc import Callable, Iterable
from typing import Any

import msgpack
import msgspec
import zmq

from gateway.bus.sockets import EVENT_QUEUE, MORE, NOW, Socket, make_socket, send, waiting
from gateway.control.vehicle import Vehicle
from gateway.errors import GatewayError
from gateway.sdk.interlock import Watch

FLOOD_EVENTS_PER_S = 10_000
FLOOD_BYTES_PER_S = 100 << 20
MAX_UNSENT = 256
MAX_TOPICS = 1024
EVENTS_PER_CAUSE = 20
"""What each frame or request adds to the allowance, so that a busy link is no flood."""
SERIOUS = ("estop", "trip", "warning", "stop_unconfirmed", "moving_unbidden")

log = logging.getLogger("gateway")


class Flood(GatewayError):
    pass


class EventSocket:
    def __init__(self, context: zmq.Context[Socket], endpoint: str, time_scale: float) -> None:
        self._socket: Socket = make_socket(context, zmq.XSUB, sndhwm=EVENT_QUEUE, linger=200)
        self._socket.connect(endpoint)
        self._pack = msgspec.msgpack.Encoder().encode
        self._prefixes: tuple[bytes, ...] = (b"",)
        self.is_heard = functools.lru_cache(MAX_TOPICS)(self._is_heard)
        self._allowance = FLOOD_EVENTS_PER_S * max(1.0, time_scale)
        self._count = self._bytes = self._earlier_causes = self._earned = 0
        self._unsent: list[tuple[bytes, bytes]] = []
        self._link_state: object = None
        self.causes: Callable[[], int] = int

    def send(self, topic: bytes, body: dict[str, Any]) -> None:
        """Telemetry waits for `flush`: sent singly, each event would wake every thread on its way.

        The rest goes at once, so that it is on record even if the driver then hangs.
        """
        self._count += 1
        if b"/telemetry/" not in topic:
            self._queue(topic, body)
            self.flush()
            if topic.endswith((b"/safety/", b"/link/")):
                self._log(body["data"])
        elif self.is_heard(topic):
            self._bytes += self._queue(topic, body)
            if len(self._unsent) >= MAX_UNSENT:
                self.flush()
        if self._count > self._allowance + self._earned or self._bytes > FLOOD_BYTES_PER_S:
            self._judge_flood(topic)

    def flush(self) -> None:
        socket = self._socket
        for topic, packed in self._unsent:
            send(socket, topic, MORE)
            send(socket, packed, NOW)
        self._unsent.clear()

    def next_second(self) -> None:
        self._count = self._bytes = self._earned = 0
        self._earlier_causes = self.causes()

    def serve(self, prefixes: Iterable[bytes]) -> None:
        """Send only the telemetry whose topic begins with one of these."""
        self._prefixes = tuple(prefixes)
        self.is_heard.cache_clear()

    def _is_heard(self, topic: bytes) -> bool:
        return topic.startswith(self._prefixes)

    def _queue(self, topic: bytes, body: dict[str, Any]) -> int:
        try:
            packed = self._pack(body)
        except TypeError:  # The quicker encoder takes no subclass, such as numpy's float.
            packed = msgpack.packb(body)
        self._unsent.append((topic, packed))
        return len(packed)

    def _judge_flood(self, topic: bytes) -> None:
        self._earned = EVENTS_PER_CAUSE * (self.causes() - self._earlier_causes)
        if self._count > self._allowance + self._earned or self._bytes > FLOOD_BYTES_PER_S:
            size = f"{self._count} events and {self._bytes >> 20} MiB"
            raise Flood(f"the plugin flooded the bus: {size} in a second, last on {topic.decode()}")

    def _log(self, data: dict[str, Any]) -> None:
        if "event" in data:
            serious = data["event"] in SERIOUS
            level = logging.WARNING if serious else logging.INFO
            log.log(level, "%s: %s", data["event"], data["reason"])
        elif self._link_state != (state := (data["link"], data["reason"])):
            self._link_state = state
            log.info("link %s: %s", *state)


class Watcher:
    """Brings other vehicles' telemetry to this one's interlocks."""

    def __init__(
        self, context: zmq.Context[Socket], endpoint: str, watches: Iterable[Watch]
    ) -> None:
        self._topics = {f"{w.vehicle}/telemetry/{w.telemetry}/".encode(): w for w in watches}
        self.socket: Socket = make_socket(context, zmq.SUB)
        for topic in self._topics:
            self.socket.subscribe(topic)
        self.socket.connect(endpoint)

    def read(self, vehicle: Vehicle) -> None:
        for _ in range(100):
            if not waiting(self.socket):
                return
            topic, packed = self.socket.recv_multipart(NOW)
            watch, body = self._topics[topic], msgpack.unpackb(packed, strict_map_key=False)
            # Time spent in a queue counts; so, to be safe, does a step of the system clock.
            age = abs(time.time() - body["t"]) + body.get("age", 0.0)
            vehicle.observe(watch.vehicle, watch.telemetry, body["data"], age)
