"""Offers this gateway's requests and events to a fleet. Safety stays at the site."""

import asyncio
import contextlib
import itertools
import time
from collections.abc import AsyncIterator, Coroutine, Mapping
from pathlib import Path
from typing import Annotated, Any

import msgpack
from msgspec import Meta

from gateway.sdk import ConfigError, Options, Refused, fleet, unit
from gateway.sdk.bus import (
    Event,
    GatewayError,
    Relay,
    RequestError,
    Service,
    TooLarge,
    Unavailable,
    check_urls,
    make_reply,
    request_id,
    unpack_request,
)

from .presence import Presence
from .troubles import Troubles

TICK_S = 1.0
LISTEN_FOR_TWINS_S = 0.25
BROKER_WITHIN_S = 2.0
MAX_UNSENT_BYTES = 8 << 20


class NatsOptions(Options):
    site: Annotated[str, Meta(pattern=fleet.SITE_PATTERN)]
    url: Annotated[str, Meta(pattern=r"^(nats|tls)://")] = "nats://127.0.0.1:4222"
    credentials: Path | None = None
    tls_ca: Path | None = None
    tls_certificate: Path | None = None
    tls_key: Path | None = None
    wire: bool = False
    """Also send the raw bytes."""
    expect: tuple[Annotated[str, Meta(pattern=fleet.SITE_PATTERN)], ...] = ()
    """Other sites that count as known even if they have never been heard."""
    forget_after: Annotated[float, unit("s", 30)] = 86_400

    def __post_init__(self) -> None:
        check_urls(self.url)


class NatsBridge(Service):
    options: NatsOptions
    role = "observer"

    @classmethod
    def check(cls, options: NatsOptions, vehicles: Mapping[str, Mapping[str, Any]]) -> None:
        fleet.import_nats()
        _tls(options)
        if options.credentials and not options.credentials.is_file():
            raise ConfigError(f"credentials: there is no file {options.credentials}")

    def run(self) -> None:
        asyncio.run(self._run())

    async def _run(self) -> None:
        options = self.options
        self._last_error = ""
        self._presence = Presence(options.site, options.forget_after)
        self._troubles = Troubles(self.connect_async())
        self._connected, self._joined = asyncio.Event(), asyncio.Event()
        self._gap_numbers = itertools.count(1)
        # Two connections, so that a check-in is not taken for the holder's own.
        self._holders, self._others = Relay(self.connect_async()), Relay(self.connect_async())
        self._broker = broker = fleet.Broker(
            options.url,
            options.credentials,
            _tls(options),
            self._on_error,
            self._on_change,
            f"gateway {options.site}",
        )
        for subject in (fleet.request_subject(options.site), fleet.EVERY_SITE):
            await broker.subscribe(subject, self._on_request)
        await broker.subscribe(fleet.PRESENCE, self._on_presence)
        events = await self.connect_async().subscribe()
        self._running: set[asyncio.Task[None]] = set()
        async with asyncio.TaskGroup() as self._tasks:
            keeper = self._tasks.create_task(broker.run())
            jobs = self._join(), self._keep_time(), self._forward(events)
            for task in (keeper, *map(self._spawn, jobs)):
                task.add_done_callback(lambda _: self.stopping.set())
            await asyncio.to_thread(self.stopping.wait)
            for task in self._running:
                task.cancel()
            await self._leave()
            keeper.cancel()

    def _spawn(self, job: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        """A task that fails ends the group, and with it the process."""
        self._running.add(task := self._tasks.create_task(job))
        task.add_done_callback(self._running.discard)
        return task

    async def _join(self) -> None:
        """After each connection, give a twin time to answer before serving as the only one."""
        while await self._connected.wait():
            self._connected.clear()
            await self._announce()
            with contextlib.suppress(GatewayError):
                await self._broker.flush(BROKER_WITHIN_S)
            await asyncio.sleep(LISTEN_FOR_TWINS_S)
            with contextlib.suppress(GatewayError):
                await self._broker.flush(BROKER_WITHIN_S)
            if self._broker.connected and not self._connected.is_set():
                self._joined.set()
                reason = (
                    f"the site {self.options.site} has joined NATS; events may have been missed"
                )
                await self._publish_gap("", None, reason)
                await self._tell_troubles()
                self.ready(f"site {self.options.site} is on NATS")

    async def _leave(self) -> None:
        """So that a twin need not wait to be sure that this one has gone."""
        await self._announce(leaving=True)
        with contextlib.suppress(GatewayError):
            await self._broker.flush(BROKER_WITHIN_S)
        await self._broker.close()

    async def _keep_time(self) -> None:
        while True:
            await asyncio.sleep(TICK_S)
            if self._broker.connected and self._presence.tick():
                await self._announce()
            await self._tell_troubles()

    async def _tell_troubles(self) -> None:
        others, shared, lost = ", ".join(sorted(self._presence.twins)), None, None
        if others:
            shared = f"{fleet.describe_twins(self.options.site)} (also heard: {others})"
        if not self._broker.connected:
            lost = f"NATS at {self._broker.shown_url} cannot be reached, so the fleet's stops "
            lost += "do not arrive here; the daemon's log has the cause"
        await self._troubles.tell(shared_site=shared, broker_lost=lost)

    async def _forward(self, events: AsyncIterator[Event]) -> None:
        async for event in events:
            kind = event.subject.partition("/")[0]
            # Under one name, a twin's position would be taken for this vehicle's.
            ambiguous = self._presence.twins and kind in ("telemetry", "wire")
            if ambiguous or (kind == "wire" and not self.options.wire):
                continue
            if self._broker.unsent_bytes >= MAX_UNSENT_BYTES:
                text = "events are being dropped, because the link to NATS is too slow for them"
                self._troubles.note("events_dropped", text)
                continue
            try:
                await self._publish_event(event)
            except TooLarge as error:
                text = f"an event on {event.topic} was not sent to the fleet: {error}"
                self._troubles.note("event_too_large", text)
                await self._publish_gap(event.topic, 1, str(error))

    async def _publish_gap(self, topic: str, missed: int | None, reason: str) -> None:
        gap = {"topic": topic, "missed": missed, "reason": reason}
        with contextlib.suppress(TooLarge):
            number = next(self._gap_numbers)
            await self._publish_event(Event("gateway/gap/", time.time(), number, gap))

    async def _publish_event(self, event: Event) -> None:
        body = msgpack.packb({"t": event.t, "seq": event.seq, "data": event.data})
        await self._publish(fleet.event_subject(self.options.site, event.topic), body)

    def _on_request(self, message: Any) -> None:
        self._spawn(self._answer(message))

    async def _answer(self, message: Any) -> None:
        request: dict[str, Any] = {}
        try:
            request = unpack_request(message.data)
            await self._require_own_name(request.get("op"))
        except RequestError as error:
            reply = make_reply(request_id(request), time.monotonic(), error)
        else:
            holds = "lease" in request or request.get("op") == "acquire"
            reply = await (self._holders if holds else self._others).forward(request)
        if message.reply:
            await self._reply(message, str(request.get("op"))[:20], reply)

    async def _require_own_name(self, op: object) -> None:
        if op == "acquire":
            await self._joined.wait()
        elif op == "reset" and not self._joined.is_set():  # If it waited, a stop could pass it.
            raise Unavailable(f"the site {self.options.site} is just joining NATS; try again")
        if self._presence.twins and op not in fleet.SAFE_FOR_TWINS:
            raise Refused(fleet.describe_twins(self.options.site))

    async def _reply(self, message: Any, op: str, reply: dict[str, Any]) -> None:
        headers = {
            fleet.SITE_HEADER: self.options.site,
            fleet.INSTANCE_HEADER: self._presence.instance,
            fleet.TWINS_HEADER: str(len(self._presence.twins)),
        }
        known = {}
        if message.subject == fleet.EVERY_SITE:
            sites = self._presence.known_sites().union(self.options.expect)
            known[fleet.KNOWN_HEADER] = ",".join(sites)
        try:
            await self._publish(message.reply, msgpack.packb(reply), headers | known)
        except TooLarge as error:
            outcome = "carried out" if reply["ok"] else f"refused ({reply['error']['code']})"
            text = f"the request `{op}` was {outcome}, but its reply cannot be sent: {error}"
            self._troubles.note("reply_too_large", text)
            short = make_reply(reply["id"], reply["now"], TooLarge(text))
            with contextlib.suppress(TooLarge):
                await self._publish(message.reply, msgpack.packb(short), headers)

    def _on_presence(self, message: Any) -> None:
        if self._presence.hear(message.data.decode(errors="replace"), message.headers or {}):
            self._spawn(self._announce())

    async def _announce(self, leaving: bool = False) -> None:
        if self.stopping.is_set() and not leaving:
            return
        headers = {fleet.INSTANCE_HEADER: self._presence.instance}
        if leaving:
            headers[fleet.LEAVING_HEADER] = "1"
        await self._publish(fleet.PRESENCE, self.options.site.encode(), headers)

    async def _publish(
        self, subject: str, data: bytes, headers: Mapping[str, str] | None = None
    ) -> None:
        """Raises `TooLarge`. In an outage, which has its own alarm, the message is dropped."""
        try:
            await self._broker.publish(subject, data, headers)
        except TooLarge:
            raise
        except GatewayError as error:
            if self._broker.connected:
                self._troubles.note("not_sent", f"nothing can be sent on {subject}: {error}")

    def _on_error(self, error: Exception) -> None:
        if isinstance(error, RequestError):
            self._troubles.note("broker_refused", str(error))
            return
        self.ready()  # The site works without its broker.
        if self._last_error != (text := str(error) or type(error).__name__):
            self._last_error = text
            self.log.warning("NATS: %s; trying again", text)

    def _on_change(self, connected: bool) -> None:
        self._joined.clear()
        if connected:
            if self._last_error:
                self.log.info("NATS: connected again")
            self._last_error = ""
            self._connected.set()


def _tls(options: NatsOptions) -> Any:
    files = options.tls_ca, options.tls_certificate, options.tls_key
    return fleet.tls_context(*files) if any(files) or "tls://" in options.url else None
