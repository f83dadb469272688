"""A subscription to a fleet's events. It lasts through restarts of the broker and of the sites."""

import asyncio
import contextlib
import itertools
import logging
import re
import time
from collections.abc import Sequence
from typing import Any

from gateway.bus.events import GAP, Event
from gateway.bus.sockets import EVENT_QUEUE
from gateway.client.transport import RECONNECTED, unpack
from gateway.errors import GatewayError
from gateway.sdk import fleet

SITES_GAPS = fleet.event_subject("*", GAP)


class FleetFeed:
    def __init__(self, broker: fleet.Broker, timeout: float) -> None:
        self._broker, self._timeout = broker, timeout
        self._prefixes: tuple[str, ...] = ()
        self.subjects: set[str] = set()
        self._events: asyncio.Queue[Event | GatewayError] = asyncio.Queue()
        self._gap_numbers = itertools.count(1)

    async def add(self, prefixes: Sequence[str]) -> None:
        self._prefixes += tuple(prefixes)
        subjects = {_subject(prefix) for prefix in self._prefixes if prefix != GAP}
        if _subject("") in subjects:  # Overlapping subscriptions would deliver twice.
            subjects = {_subject("")}
        await self._listen_to(subjects)
        await self._broker.subscribe(
            SITES_GAPS, self._take_gap
        )  # It works even if this is refused.
        await self._broker.flush(self._timeout)
        for subject in subjects & self._broker.refused.keys():
            raise self._broker.refused[subject]

    async def get(self, timeout: float | None) -> Event | None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(timeout if self._events.empty() else None):
                item = await self._events.get()
            if isinstance(item, GatewayError):
                raise item
            return item
        return None

    async def close(self) -> None:
        self._prefixes = ()
        await self._listen_to(set())
        await self._broker.unsubscribe(SITES_GAPS, self._take_gap)

    def note_gap(self, reason: str = RECONNECTED) -> None:
        """A program that asked for one topic may be unable to read another, so it gets no event."""
        if GAP.startswith(self._prefixes):
            data = {"topic": "", "missed": None, "reason": reason}
            self._put(Event(GAP, time.time(), next(self._gap_numbers), data))
        elif self._prefixes:
            logging.getLogger("gateway.client").warning("%s: %s", self._broker.shown_url, reason)

    def fail(self, error: GatewayError) -> None:
        """Tell the reader, who would otherwise wait for events that cannot come."""
        self._put(error)

    async def _listen_to(self, subjects: set[str]) -> None:
        before, self.subjects = self.subjects, subjects
        for subject in before - subjects:
            await self._broker.unsubscribe(subject, self._take)
        for subject in subjects - before:
            await self._broker.subscribe(subject, self._take)

    def _take(self, message: Any) -> None:
        _, site, _, *parts = message.subject.split(".")
        topic = f"{site}.{'/'.join(parts)}/"
        if topic.startswith(self._prefixes):
            body = unpack(message.data)
            self._put(Event(topic, body["t"], body["seq"], body["data"]))

    def _take_gap(self, message: Any) -> None:
        """A site's own word, for a subscriber to which it would not come as an event."""
        site, gap = message.subject.split(".")[1], unpack(message.data)["data"]
        lost = f"{site}.{gap['topic']}"
        wanted = [prefix for prefix in self._prefixes if prefix != GAP] or [lost]
        concerns = any(prefix.startswith(lost) or lost.startswith(prefix) for prefix in wanted)
        if concerns and not f"{site}.{GAP}".startswith(self._prefixes):
            self.note_gap(gap["reason"])

    def _put(self, item: Event | GatewayError) -> None:
        if self._events.qsize() < EVENT_QUEUE:
            self._events.put_nowait(item)


def _subject(prefix: str) -> str:
    named = re.match(r"([\w-]+)\.([\w-]+)/", prefix)
    return fleet.event_subject(*named.groups()) + ".>" if named else "gateway.*.event.>"
