"""Offers this gateway's requests and events to a fleet. Safety stays at the site."""

import asyncio
import contextlib
import re
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import msgpack
from msgspec import Meta

from gateway.sdk import ConfigError, Options, fleet, unit
from gateway.sdk.bus import Relay, RequestError, Service, make_reply, unpack_request

PRESENCE_EVERY_S = 10.0
MAX_UNSENT_BYTES = 8 << 20
MAX_KNOWN_SITES = 2000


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
        self._heard: dict[str, float] = {}
        self._last_error = ""
        # Two connections, so that a check-in is not taken for the holder's own.
        self._holders, self._others = Relay(self.connect_async()), Relay(self.connect_async())
        async with asyncio.TaskGroup() as self._tasks:
            serving = self._tasks.create_task(self._serve())
            await asyncio.to_thread(self.stopping.wait)
            serving.cancel()

    async def _serve(self) -> None:
        options = self.options
        try:
            self._nats = await fleet.connect_nats(
                options.url,
                self._on_error,
                options.credentials,
                _tls(options),
                name=f"gateway {options.site}",
                max_reconnect_attempts=-1,
                reconnect_time_wait=0.5,
                reconnected_cb=self._on_reconnect,
            )
            for subject in (fleet.request_subject(options.site), fleet.EVERY_SITE):
                await self._nats.subscribe(subject, cb=self._on_request, pending_msgs_limit=4096)
            await self._nats.subscribe(fleet.PRESENCE, cb=self._on_presence)
            await self._announce()
            await self._nats.flush()
            self.ready(f"site {options.site} is on NATS")
            await self._forward_events()
        finally:
            self.stopping.set()

    async def _forward_events(self) -> None:
        announce_at = time.monotonic() + PRESENCE_EVERY_S
        async for event in await self.connect_async().subscribe():
            if self.options.wire or not event.subject.startswith("wire/"):
                body = msgpack.packb({"t": event.t, "seq": event.seq, "data": event.data})
                if self._nats.pending_data_size < MAX_UNSENT_BYTES:
                    await self._publish(fleet.event_subject(self.options.site, event.topic), body)
            if time.monotonic() > announce_at:
                announce_at = time.monotonic() + PRESENCE_EVERY_S
                await self._announce()

    async def _on_request(self, message: Any) -> None:
        self._tasks.create_task(self._answer(message))

    async def _answer(self, message: Any) -> None:
        try:
            request = unpack_request(message.data)
        except RequestError as error:
            reply = make_reply(None, time.monotonic(), error)
        else:
            holds = "lease" in request or request.get("op") == "acquire"
            reply = await (self._holders if holds else self._others).forward(request)
        headers = {fleet.SITE_HEADER: self.options.site}
        if message.subject == fleet.EVERY_SITE:
            since = time.monotonic() - self.options.forget_after
            self._heard = {site: at for site, at in self._heard.items() if at > since}
            headers[fleet.KNOWN_HEADER] = ",".join({*self._heard, *self.options.expect})
        if message.reply:
            await self._publish(message.reply, msgpack.packb(reply), headers)

    async def _on_presence(self, message: Any) -> None:
        site = message.data.decode(errors="replace")
        if re.fullmatch(fleet.SITE_PATTERN, site):
            new = site not in self._heard
            if not new or len(self._heard) < MAX_KNOWN_SITES:
                self._heard[site] = time.monotonic()
                if new:
                    await self._announce()  # So that the newcomer knows of this site at once.

    async def _announce(self) -> None:
        await self._publish(fleet.PRESENCE, self.options.site.encode())

    async def _publish(
        self, subject: str, data: bytes, headers: dict[str, str] | None = None
    ) -> None:
        if self._nats.is_closed:
            self.stopping.set()  # The broker turned us away; the supervisor tries again.
        with contextlib.suppress(fleet.import_nats().errors.Error):  # In an outage it is dropped.
            await self._nats.publish(subject, data, headers=headers)

    async def _on_error(self, error: Exception) -> None:
        self.ready()  # The site works without its broker.
        if self._last_error != (text := str(error) or type(error).__name__):
            self._last_error = text
            self.log.warning("NATS: %s; trying again", text)

    async def _on_reconnect(self) -> None:
        self._last_error = ""
        self.log.info("NATS: connected again")
        await self._announce()


def _tls(options: NatsOptions) -> Any:
    files = options.tls_ca, options.tls_certificate, options.tls_key
    return fleet.tls_context(*files) if any(files) or "tls://" in options.url else None
