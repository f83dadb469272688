"""The worker's loop: the core's channel, the port and the timers."""

import contextlib
import functools
import logging
import math
import signal
import time
from pathlib import Path
from typing import Any

import msgpack
import msgspec
import zmq

from gateway.bus.events import Publisher
from gateway.bus.requests import Outcome, typed_request
from gateway.bus.sockets import Socket
from gateway.config.convert import convert
from gateway.config.discovery import load_class
from gateway.config.plan import Part, VehiclePlan
from gateway.control.desk import RELOADED, Call, Desk
from gateway.control.orders import Orders
from gateway.control.vehicle import Blueprint, Vehicle
from gateway.errors import RequestError
from gateway.links.address import Address, byte_time
from gateway.links.loading import address_of, load_link
from gateway.links.pace import Pace
from gateway.links.reconnect import Reconnector
from gateway.links.replay import Replay, check_replay
from gateway.links.rescue import write_pieces
from gateway.links.simulated import SimulatedPort, read_query
from gateway.process.background import Lane, Wakeup
from gateway.process.channel import LEFT_AT_REST, Brief, tick_seconds
from gateway.process.life import END_SIGNALS, ToCore
from gateway.process.watchdog import Watchdog
from gateway.sdk.clock import Clock
from gateway.sdk.commands import Caller
from gateway.sdk.declare import options_type
from gateway.sdk.store import Store
from gateway.worker.bus_side import MAX_TOPICS, EventSocket, Watcher
from gateway.worker.compute import Computer
from gateway.worker.disk_store import DiskStore

INTERLOCK_WITHIN_S = 0.2
LAST_WRITE_S = 0.05
LEAVE_WITHIN_S = 4.0
"""How long a worker that is leaving insists on its stop. After that the next one is owed it."""


class Worker:
    def __init__(self, channel: ToCore, brief: Brief) -> None:
        assert isinstance(brief.plan, VehiclePlan)
        self._channel, self._watchdog, self._plan = channel, brief.watchdog, brief.plan
        self._alert_s = tick_seconds(brief.watchdog)
        self._address = address_of(self._plan)
        notes = Path(brief.state_dir, "links", f"{self._plan.name}.json")
        self._link = load_link(self._plan, state_file=notes) if self._plan.link_plugin else None
        blueprint = _load_blueprint(self._plan)
        self._speed = _speed(self._address, blueprint)
        blueprint.time_scale = self._speed or 1.0
        blueprint.is_real = self._link is not None
        blueprint.must_speak_first = bool(self._link and self._link.must_speak_first)
        self._context: zmq.Context[Socket] = zmq.Context.instance()
        self._events = EventSocket(self._context, brief.publish_to, blueprint.time_scale)
        orders = channel.wait_for_go()

        now = time.monotonic()
        self._wakeup = Wakeup()
        self._real_time = Clock(now, exact=False)
        self._pace = Pace(self._speed and (1.0 if math.isinf(self._speed) else self._speed), now)
        folder = Path(brief.state_dir, "vehicles", self._plan.name)
        self._store = DiskStore(folder, Lane(self._wakeup), lambda text: self._vehicle.warn(text))
        self._computer = Computer(self._plan.plugin.origin, Lane(self._wakeup))
        self._vehicle: Vehicle = Vehicle(
            blueprint,
            self._real_time,
            self._pace.clock,
            Publisher(self._plan.name, self._events.send, time.time),
            Store() if self._plan.is_replay else self._store,
            self._computer.submit,
            Watchdog(INTERLOCK_WITHIN_S),
            logging.getLogger("gateway").exception,
        )
        self._note_subscriptions(orders["subscribed"])
        self._vehicle.resume(msgspec.convert(orders["resume"], Orders))
        self._vehicle.chain.veto = orders["veto"]
        self._desk = Desk(self._vehicle)
        self._events.causes = lambda: self._vehicle.line.receiver.frames + self._desk.calls
        self._replies: list[tuple[int, Outcome]] = []
        self._summary: dict[str, Any] = {}
        self._stop_pieces: list[bytes] = []
        self._core_heard_at, self._pinged = now, False
        self._leaving_since: float | None = None
        self._reconnector: Reconnector | None = None
        self._replay: Replay | None = None
        self._watcher: Watcher | None = None
        self._port_fd: int | None = None
        self._poller = channel.poller
        self._attach(brief)

    def run(self) -> None:
        for number in END_SIGNALS:
            signal.signal(number, self._on_signal)
        self._real_time.every(1.0, self._each_second)
        try:
            self._read_channel(time.monotonic())
            while not self._finished():
                self._turn()
        except BaseException:
            # The core sends these too, but it may be gone.
            if self._reconnector and self._reconnector.port and self._vehicle.controlled:
                with contextlib.suppress(OSError):
                    write_pieces(self._reconnector.port, self._stop_pieces, LAST_WRITE_S)
            raise
        finally:
            self._computer.kill()
            self._events.flush()
        if self._reconnector:
            self._reconnector.end()
        self._context.destroy(linger=200)
        if not self._vehicle.controlled:
            self._channel.leave(LEFT_AT_REST)

    def _attach(self, brief: Brief) -> None:
        plan, address, vehicle = self._plan, self._address, self._vehicle
        per_byte = byte_time(plan.baud, plan.serial_format)
        if self._link:
            vehicle.line.whole_messages = self._link.whole_messages
            if address.scheme == "udpin":
                vehicle.line.closed(f"nothing has arrived at {address.path} yet")
            self._reconnector = Reconnector(vehicle, self._wakeup, self._link, self._last_words)
        elif address.scheme == "sim":
            vehicle.line.opened(SimulatedPort(vehicle, address.query, per_byte))
        else:
            self._replay = Replay(vehicle, address, per_byte)
        watches = [watch for each in vehicle.chain.interlocks.values() for watch in each.watches]
        if others := [watch for watch in watches if watch.vehicle != vehicle.name]:
            self._watcher = Watcher(self._context, brief.subscribe_to, others)
            self._poller.register(self._watcher.socket)
        self._poller.register(self._wakeup.fd)

    def _last_words(self) -> bytes:
        return b"".join(self._stop_pieces) if self._vehicle.motion.state.may_move else b""

    def _turn(self) -> None:
        self._report()
        due = 0.0 if self._desk.waiting else min(self._real_time.next_due, self._pace.next_due)
        alert = self._vehicle.controlled or self._leaving_since is not None
        ready = self._poller.wait(min(due - time.monotonic(), self._alert_s if alert else 1.0))
        now = time.monotonic()
        self._pace.before_input(now)
        self._real_time.advance(now)  # What has expired ends before anything else is sent.
        if self._watcher and self._watcher.socket in ready:
            self._watcher.read(self._vehicle)
        if self._channel.fd in ready:
            self._read_channel(now)
        self._desk.work()
        if self._desk.successor_awaited:
            self._leave(RELOADED)
        if self._channel.ended:
            self._leave("the core has died")
        elif now - self._core_heard_at > self._watchdog:
            self._vehicle.control.abandon(f"the core has been silent for {self._watchdog:g} s")
        if self._wakeup.fd in ready:
            self._wakeup.run_calls()
        if self._reconnector and self._port_fd in ready:
            self._reconnector.read()
        self._pace.after_input(now)
        self._follow_link()
        self._events.flush()

    def _follow_link(self) -> None:
        if self._replay:
            self._pace.change((self._replay.playing and self._speed) or 1.0)
        elif self._reconnector:
            self._reconnector.notice_loss()
            fd = self._reconnector.port.fd if self._reconnector.port else None
            if fd != self._port_fd:
                if self._port_fd is not None:
                    self._poller.unregister(self._port_fd)
                if fd is not None:
                    self._poller.register(fd)
                self._port_fd = fd

    def _read_channel(self, now: float) -> None:
        for verb, *data in self._channel.receive():
            self._core_heard_at = now
            if verb == "call":
                self._take_call(*data)
            elif verb == "ping":
                self._obey(data[0])
            elif verb == "subscribed":
                self._note_subscriptions(data[0])
            elif verb == "quit":
                self._leave(data[0])

    def _note_subscriptions(self, prefixes: list[bytes]) -> None:
        def is_subscribed(name: str) -> bool:
            return self._events.is_heard(f"{self._plan.name}/telemetry/{name}/".encode())

        self._vehicle.make_unmade()  # First, or a new subscriber would take them for news.
        self._events.serve(prefixes)
        self._vehicle.is_subscribed = functools.lru_cache(MAX_TOPICS)(is_subscribed)

    def _take_call(self, ticket: int, caller: list[Any], received: float, message: Any) -> None:
        def answer(outcome: Outcome) -> None:
            self._replies.append((ticket, outcome))

        self._desk.add(Call(typed_request(message), Caller(*caller), received, answer))

    def _obey(self, orders: dict[str, Any]) -> None:
        self._pinged = True
        self._vehicle.chain.veto = orders["veto"]
        self._vehicle.control.keep_only(orders["keys"])
        self._desk.outdated = orders["retire"] and not orders["removed"]
        if orders["retire"] and not self._vehicle.in_use:
            self._vehicle.control.abandon(RELOADED)
            # A vehicle that is being removed gets no next worker to go on with its stop.
            if not (orders["removed"] and self._vehicle.controlled):
                self._leave(RELOADED)

    def _report(self) -> None:
        """Status goes first, so that the core has the stop bytes before a client has the lease."""
        vehicle = self._vehicle
        summary = vehicle.for_the_core()
        if self._pinged or summary != self._summary:
            if vehicle.controlled or summary != self._summary:
                self._stop_pieces = [*map(bytes, vehicle.line.pieces(vehicle.driver.stop_bytes()))]
            port = self._reconnector.port if self._reconnector else None
            rescue = {"stop_pieces": self._stop_pieces, "peers": port.peers if port else []}
            self._channel.send("status", {**summary, **rescue, "in_use": vehicle.in_use})
            self._summary, self._pinged = summary, False
        for ticket, outcome in self._replies:
            if isinstance(outcome, RequestError):
                self._channel.send("reply", ticket, False, outcome.to_bus())
            else:
                # Packed apart, so that the core can pass it on unread.
                self._channel.send("reply", ticket, True, msgpack.packb(outcome))
        self._replies.clear()

    def _each_second(self) -> None:
        self._events.next_second()
        self._vehicle.events.publish("link", self._vehicle.line.report())

    def _on_signal(self, *_: object) -> None:
        self._wakeup.call(lambda: self._leave("the worker was told to end"))

    def _leave(self, reason: str) -> None:
        if self._leaving_since is None:
            self._leaving_since = self._real_time.now
            self._desk.closed = reason
            self._vehicle.control.abandon(reason)

    def _finished(self) -> bool:
        if self._leaving_since is None:
            return False
        line = self._vehicle.line
        insisting = self._vehicle.controlled and line.port is not None
        if self._desk.successor_awaited:  # It, and the core meanwhile, go on with the stop.
            insisting = insisting and line.backlog > 0
        busy = insisting or self._store.busy or bool(self._replies)
        return not busy or self._real_time.now - self._leaving_since > LEAVE_WITHIN_S


def _load_blueprint(plan: VehiclePlan) -> Blueprint:
    def load(kind: str, part: Part) -> tuple[Any, Any]:
        plugin = load_class(kind, part)
        return plugin, convert(part.options, options_type(plugin), Path(plan.folder))

    interlocks = {name: load("interlocks", part) for name, part in plan.interlocks.items()}
    driver, options = load("vehicles", plan.plugin)
    return Blueprint(
        plan.name, driver, options, interlocks, plan.setpoint_timeout, plan.on_lease_lost,
        after_stop=plan.after_stop, format=plan.format,
    )  # fmt: skip


def _speed(address: Address, blueprint: Blueprint) -> float | None:
    if address.scheme == "sim":
        return read_query(blueprint.driver, address.query)[0].speed
    return (check_replay(address).speed or math.inf) if address.scheme == "replay" else None


def main(channel: ToCore, brief: Brief) -> None:
    Worker(channel, brief).run()
