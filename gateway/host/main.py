"""The process of one logger or service."""

import logging
import os
import signal
import threading
import time
from pathlib import Path
from typing import Any

from gateway.client import Client
from gateway.client.transport import Target
from gateway.config.convert import convert
from gateway.config.discovery import load_class
from gateway.config.plan import HelperPlan
from gateway.host.hearing import Hearing
from gateway.host.recorder import Recorder
from gateway.process.channel import Brief
from gateway.process.life import END_SIGNALS, ToCore
from gateway.sdk.bus import Service
from gateway.sdk.declare import options_type

FLUSH_S = 0.25
QUIET_S = 0.05
END_WITHIN_S = 5.0
BACKLOG_S = 1.0

log = logging.getLogger("gateway")


class Tether:
    """Hears the core's pings, and says when to end."""

    def __init__(self, channel: ToCore, ending: threading.Event, orders: dict[str, Any]) -> None:
        self._channel, self.ending = channel, ending
        self.vehicles: list[str] = orders["vehicles"]
        self.heartbeats: int = orders["heartbeats"]
        """How many the core has published, by its own word."""
        for number in END_SIGNALS:
            signal.signal(number, lambda *_: ending.set())

    def answer(self, status: dict[str, Any] | None, wait_s: float = 0.0) -> None:
        self._channel.poller.wait(wait_s)
        for message in self._channel.receive():
            self.vehicles, self.heartbeats = message[1]["vehicles"], message[1]["heartbeats"]
            if message[1]["retire"]:
                self.ending.set()
            if status is not None:
                self._channel.send("status", status)
        if self._channel.ended:
            self.ending.set()


def main(channel: ToCore, brief: Brief) -> None:
    plan = brief.plan
    assert isinstance(plan, HelperPlan)
    plugin = load_class(plan.kind, plan.plugin)
    options = convert(plan.plugin.options, options_type(plugin), Path(plan.folder))
    gateway = Target(brief.requests, key="", server_key="", events=brief.subscribe_to)
    orders = channel.wait_for_go()
    if plan.kind == "loggers":
        recorder = Recorder(lambda: plugin(plan.name, options, gateway))
        tether = Tether(channel, threading.Event(), orders)
        _run_logger(recorder, plugin.subjects, Client(gateway, timeout=30), tether)
    else:
        notes: list[str] = []
        service = plugin(plan.name, options, gateway, notes.append)
        _run_service(service, notes, Tether(channel, service.stopping, orders))


def _run_logger(
    recorder: Recorder, subjects: tuple[str, ...], client: Client, tether: Tether
) -> None:
    def topics() -> set[str]:
        if "" in subjects:
            return {""}
        return {"gateway/"} | {
            f"{name}/{subject}" for name in tether.vehicles for subject in subjects
        }

    subscribed = topics()
    events, hearing = client.subscribe(*subscribed), Hearing(tether.heartbeats)
    while not tether.ending.is_set():
        recorder.flush(time.monotonic())
        flush_at = time.monotonic() + FLUSH_S
        while time.monotonic() < flush_at:
            problem = recorder.problem or hearing.problem(tether.heartbeats)
            tether.answer({"problem": problem, "note": recorder.note})
            if new := topics() - subscribed:
                events.add(*new)
                subscribed |= new
            answer_at = time.monotonic() + QUIET_S
            while (left := answer_at - time.monotonic()) > 0 and (event := events.get(left)):
                hearing.note(event, tether.heartbeats)
                recorder.record(event)
    end_at = time.monotonic() + 1.0
    while event := events.get(QUIET_S):
        if time.monotonic() > end_at:
            # The events go on if only this logger is ending, and then an old one shows a backlog.
            if time.time() - event.t > BACKLOG_S:
                log.error("it is ending with events that it has not had time to record")
                recorder.note_loss()
            break
        recorder.record(event)
    recorder.flush(time.monotonic())
    recorder.close()


def _run_service(service: Service, notes: list[str], tether: Tether) -> None:
    def stay_in_touch() -> None:
        while not tether.ending.is_set():
            tether.answer({"note": notes[-1]} if notes else None, wait_s=0.2)
        time.sleep(END_WITHIN_S)
        os._exit(1)  # It ignored `stopping`, and the core may be gone.

    threading.Thread(target=stay_in_touch, name="tether", daemon=True).start()
    service.run()
