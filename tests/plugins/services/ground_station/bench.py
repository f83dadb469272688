"""The service on a real socket, with a scripted gateway behind it and pymavlink before it."""

import asyncio
import contextlib
import queue
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from types import SimpleNamespace

from gateway.client import Event, VehicleInfo
from plugins.services.ground_station.options import StationOptions
from plugins.services.ground_station.service import GroundStation
from tests.end_to_end.stations import Pymavlink
from tests.support import PATIENCE_S

SYSTEM, COMPONENT = 7, 3
IDLE_QUESTION = 528  # MAV_CMD_REQUEST_FLIGHT_INFORMATION, which is answered at once.
HEARTBEAT = {"type": 10, "autopilot": 3, "custom_mode": 15, "mavlink_version": 3}


def status(kind="rover"):
    return {"system": SYSTEM, "component": COMPONENT, "kind": kind, "mode": "guided"}


class Gateway(contextlib.AbstractAsyncContextManager):
    """The client and its subscription in one. Each request waits in `asked` for the test."""

    timeout = 3.0

    def __init__(self):
        self.asked, self.events = queue.Queue(), asyncio.Queue()

    async def __aexit__(self, *_):
        pass

    def __aiter__(self):
        return self

    async def __anext__(self):
        return await self.events.get()

    async def subscribe(self, *prefixes):
        self.loop = asyncio.get_running_loop()
        return self

    async def vehicles(self):
        return [VehicleInfo("rover", "mavlink", "up", False, None, None)]

    async def state(self, vehicle):
        return {"link": "up", "telemetry": {"status": {"data": status()}}}

    async def query(self, vehicle, name, /, **args):
        self.asked.put(request := SimpleNamespace(name=name, args=args, reply=Future()))
        return await asyncio.wrap_future(request.reply)

    async def stop(self, vehicle, reason, wait):
        return {vehicle: await self.query(vehicle, "stop")}


class Bench:
    def __init__(self, port, scheme="udpin", theirs="udpout"):
        self.gateway, ready = Gateway(), threading.Event()
        options = StationOptions(vehicle="rover", link=f"{scheme}://127.0.0.1:{port}")
        self._service = GroundStation("station", options, ready=lambda _: ready.set())
        self._service.connect_async = lambda: self.gateway
        self._running = ThreadPoolExecutor().submit(self._service.run)
        assert ready.wait(PATIENCE_S)
        self.device, self._stations = f"{theirs}:127.0.0.1:{port}", []
        self.station = self.join()

    def join(self):
        self._stations.append(station := Pymavlink(self.device))
        self.settle(station)
        return station

    def end(self):
        self._service.stopping.set()
        for station in self._stations:
            station.close()
        self._running.result(PATIENCE_S)

    def publish(self, subject, data, age=0):
        event = Event(f"rover/{subject}/", time.time() - age, 1, data)
        done = asyncio.run_coroutine_threadsafe(self.gateway.events.put(event), self.gateway.loop)
        done.result(PATIENCE_S)

    def report(self, name, /, **fields):
        self.publish(f"telemetry/{name}", fields)

    def request(self, name):
        """The next that the service makes of the gateway."""
        request = self.gateway.asked.get(timeout=PATIENCE_S)
        assert request.name == name
        return request

    def settle(self, station=None):
        """Returns what has come, once all that was sent and published before has been handled."""
        station = station or self.station
        for _ in range(2):  # The second comes after any task that was begun before the first.
            station.order(IDLE_QUESTION)
            station.expect("COMMAND_ACK", command=IDLE_QUESTION)
            station.seen.pop()
        seen, station.seen = station.seen, []
        return [message for message in seen if message.get_type() != "PING"]

    def kinds(self):
        return [message.get_type() for message in self.settle()]
