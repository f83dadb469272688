"""Many gateways behind NATS, as if they were one. A vehicle is called `site.name`."""

import asyncio
import contextlib
import os
import re
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs

from gateway.bus.events import Event
from gateway.bus.sockets import EVENT_QUEUE
from gateway.client.transport import Feed, Message, pack, unpack
from gateway.errors import BadRequest, UnknownVehicle, Unreachable
from gateway.sdk import fleet

UNKNOWN_SITES_S = 0.25
"""How long to listen for sites that no answer has mentioned."""


class FleetTransport:
    def __init__(self, url: str) -> None:
        self._url, _, query = url.partition("?")
        self._known = {
            site for sites in parse_qs(query).get("sites", ()) for site in sites.split(",")
        }
        self._shown_url = re.sub(r"//[^/@]*@", "//", self._url)
        self._errors = fleet.import_nats().errors
        self._nats: Any = None
        self._connecting = asyncio.Lock()
        self._last_error: Exception | None = None

    async def exchange(self, request: Message, timeout: float) -> Message:
        vehicle = request.get("vehicle")
        try:
            await self._connect(timeout)
            if vehicle is None:
                return await self._ask_all(request, timeout)
            return await self._ask_one(str(vehicle), request, timeout)
        except self._errors.Error as error:
            raise Unreachable(f"NATS at {self._shown_url}: {error}") from None

    async def subscribe(self, prefixes: Sequence[str], timeout: float) -> Feed:
        await self._connect(timeout)
        feed = _FleetFeed(self._nats)
        await feed.add(prefixes)
        return feed

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    async def close(self) -> None:
        if self._nats is not None:
            with contextlib.suppress(OSError):
                await self._nats.close()

    async def _connect(self, timeout: float) -> None:
        async def note(error: Exception) -> None:
            self._last_error = error

        async with self._connecting:
            if self._nats is not None and not self._nats.is_closed:
                return
            names = ("CREDENTIALS", "CA", "CERTIFICATE", "KEY")
            values = (os.environ.get(f"GATEWAY_NATS_{name}") for name in names)
            credentials, *files = (Path(value) if value else None for value in values)
            tls = fleet.tls_context(*files) if any(files) or "tls://" in self._url else None
            settings = {"max_reconnect_attempts": -1, "reconnect_time_wait": 0.5}
            try:
                async with asyncio.timeout(timeout):
                    self._nats = await fleet.connect_nats(
                        self._url, note, credentials, tls, **settings
                    )
            except (OSError, self._errors.Error) as error:
                cause = self._last_error or error
                raise Unreachable(f"cannot connect to NATS at {self._shown_url}: {cause}") from None

    async def _ask_one(self, vehicle: str, request: Message, timeout: float) -> Message:
        site, _, name = vehicle.partition(".")
        if not (name and re.match(fleet.SITE_PATTERN, site)):
            raise UnknownVehicle(f"in a fleet, name the site too: SITE.{vehicle}")
        payload = pack({**request, "vehicle": name})
        try:
            answer = await self._nats.request(fleet.request_subject(site), payload, timeout)
        except (self._errors.NoRespondersError, TimeoutError):
            raise Unreachable(f"the site {site} did not answer") from None
        reply: Message = unpack(answer.data)
        if reply["ok"] and request["op"] in ("stop", "estop"):
            reply["result"] = {"vehicles": _qualified(site, reply["result"]["vehicles"])}
        elif reply["ok"] and request["op"] == "state":
            reply["result"]["name"] = vehicle
        return reply

    async def _ask_all(self, request: Message, timeout: float) -> Message:
        op = request.get("op")
        if op not in ("hello", "vehicles", "stop", "estop"):
            raise BadRequest(f"{op} is not sent to a whole fleet; connect to the site itself")
        replies = await self._gather(request, timeout)
        results = {site: reply["result"] for site, reply in sorted(replies.items()) if reply["ok"]}
        silent = sorted(self._known - results.keys())
        if not results and not silent:
            raise Unreachable(f"no site answered on NATS at {self._shown_url}")
        merged: Message = {"protocol": 1, "sites": results}
        if op == "vehicles":
            entries = (
                (site, each) for site, result in results.items() for each in result["vehicles"]
            )
            merged = {
                "vehicles": [{**each, "name": f"{site}.{each['name']}"} for site, each in entries]
            }
        elif op != "hello":
            reports = (_qualified(site, result["vehicles"]) for site, result in results.items())
            merged = {
                "vehicles": {name: each for report in reports for name, each in report.items()}
            }
        return {"id": None, "ok": True, "now": None, "result": {**merged, "silent": silent}}

    async def _gather(self, request: Message, timeout: float) -> dict[str, Message]:
        inbox, started = self._nats.new_inbox(), time.monotonic()
        answers = await self._nats.subscribe(inbox)
        replies: dict[str, Message] = {}
        try:
            await self._nats.publish(fleet.EVERY_SITE, pack(request), reply=inbox)
            while True:
                complete = replies and self._known <= replies.keys()
                left = started + (UNKNOWN_SITES_S if complete else timeout) - time.monotonic()
                answer = await answers.next_msg(max(left, 0.001))
                headers = answer.headers or {}
                if fleet.SITE_HEADER not in headers:  # The broker says that nobody is listening.
                    break
                replies[headers[fleet.SITE_HEADER]] = unpack(answer.data)
                mentioned = headers.get(fleet.KNOWN_HEADER, "").split(",")
                self._known |= {*filter(None, mentioned), *replies}
        except TimeoutError:
            pass
        finally:
            await answers.unsubscribe()
        return replies


class _FleetFeed:
    def __init__(self, nats: Any) -> None:
        self._nats = nats
        self._prefixes: tuple[str, ...] = ()
        self._subscriptions: dict[str, Any] = {}
        self._events: asyncio.Queue[Event] = asyncio.Queue(EVENT_QUEUE)

    async def add(self, prefixes: Sequence[str]) -> None:
        self._prefixes += tuple(prefixes)
        subjects = {_subject(prefix) for prefix in self._prefixes}
        if _subject("") in subjects:  # Overlapping subscriptions would deliver twice.
            subjects = {_subject("")}
        for subject in self._subscriptions.keys() - subjects:
            await self._subscriptions.pop(subject).unsubscribe()
        for subject in subjects - self._subscriptions.keys():
            self._subscriptions[subject] = await self._nats.subscribe(subject, cb=self._take)
        await self._nats.flush()

    async def get(self, timeout: float | None) -> Event | None:
        if not self._events.empty():
            return self._events.get_nowait()
        with contextlib.suppress(TimeoutError):
            return await asyncio.wait_for(self._events.get(), timeout)
        return None

    async def close(self) -> None:
        while self._subscriptions:
            with contextlib.suppress(fleet.import_nats().errors.Error):
                await self._subscriptions.popitem()[1].unsubscribe()

    async def _take(self, message: Any) -> None:
        _, site, _, *parts = message.subject.split(".")
        topic = f"{site}.{'/'.join(parts)}/"
        if topic.startswith(self._prefixes) and not self._events.full():
            body = unpack(message.data)
            self._events.put_nowait(Event(topic, body["t"], body["seq"], body["data"]))


def _subject(prefix: str) -> str:
    named = re.match(r"([\w-]+)\.([\w-]+)/", prefix)
    return fleet.event_subject(*named.groups()) + ".>" if named else "gateway.*.event.>"


def _qualified(site: str, by_vehicle: dict[str, Any]) -> dict[str, Any]:
    return {f"{site}.{name}": value for name, value in by_vehicle.items()}
