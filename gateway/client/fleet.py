"""Many gateways behind NATS, as if they were one. A vehicle is called `site.name`."""

import asyncio
import itertools
import os
import re
import secrets
import time
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import parse_qs

from gateway.client.fleet_answers import Answers
from gateway.client.fleet_feed import FleetFeed
from gateway.client.transport import Feed, Message, pack, unpack
from gateway.errors import (
    BadRequest,
    Forbidden,
    GatewayError,
    Refused,
    TooLarge,
    UnknownVehicle,
    Unreachable,
)
from gateway.sdk import fleet

UNKNOWN_SITES_S = 0.25
"""How long to listen for gateways that no answer has mentioned."""
SHORT_REASON = 50
STOPS = ("stop", "estop")


class _Question(NamedTuple):
    subject: str
    arrivals: asyncio.Queue[Any]
    """Answers, or the broker's refusal."""


class FleetTransport:
    def __init__(self, url: str) -> None:
        self._url, _, query = url.partition("?")
        self._known = {
            site for sites in parse_qs(query).get("sites", ()) for site in sites.split(",")
        }
        fleet.import_nats()
        self._link: tuple[fleet.Broker, asyncio.Task[None]] | None = None
        self._last_error: BaseException | None = None
        self._outages = 0
        self._inbox, self._numbers = f"_INBOX.{secrets.token_hex(11)}", itertools.count()
        self._questions: dict[str, _Question] = {}
        self._feeds: weakref.WeakSet[FleetFeed] = weakref.WeakSet()
        self._twinned: dict[str, bool] = {}
        """For each site that has answered, whether more than one gateway had its name."""

    async def exchange(self, request: Message, timeout: float) -> Message:
        if (vehicle := request.get("vehicle")) is None:
            return await self._ask_all(request, timeout)
        return await self._ask_one(str(vehicle), request, timeout)

    async def subscribe(self, prefixes: Sequence[str], timeout: float) -> Feed:
        feed = FleetFeed(await self._connect(timeout), timeout)
        self._feeds.add(feed)
        try:
            await feed.add(prefixes)
        except BaseException:
            await feed.close()
            raise
        return feed

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    async def close(self) -> None:
        link, self._link = self._link, None
        if link:
            broker, keeper = link
            keeper.cancel()
            await broker.close()
            await asyncio.wait([keeper])

    async def _connect(self, timeout: float) -> fleet.Broker:
        if self._link is None or self._link[1].done():
            names = ("CREDENTIALS", "CA", "CERTIFICATE", "KEY")
            values = (os.environ.get(f"GATEWAY_NATS_{name}") for name in names)
            credentials, *files = (Path(value) if value else None for value in values)
            tls = fleet.tls_context(*files) if any(files) or "tls://" in self._url else None
            broker = fleet.Broker(self._url, credentials, tls, self._on_error, self._on_change)
            self._link = broker, asyncio.create_task(broker.run())
            self._link[1].add_done_callback(self._on_keeper_end)
            await broker.subscribe(f"{self._inbox}.*", self._on_answer)
        broker = self._link[0]
        try:
            async with asyncio.timeout(timeout):
                await broker.opened.wait()
        except TimeoutError:
            cause = self._last_error or "it does not answer"
            raise Unreachable(f"cannot connect to NATS at {broker.shown_url}: {cause}") from None
        return broker

    def _on_keeper_end(self, keeper: asyncio.Task[None]) -> None:
        if not keeper.cancelled() and (error := keeper.exception()):
            self._last_error = error
            for feed in self._feeds:
                feed.fail(Unreachable(f"the connection to NATS failed: {error!r}; subscribe again"))

    def _on_error(self, error: Exception) -> None:
        self._last_error = error
        if isinstance(error, Forbidden):
            subject = error.details["subject"]
            for question in self._questions.values():
                if subject in (question.subject.lower(), f"{self._inbox}.*".lower()):
                    question.arrivals.put_nowait(error)
            for feed in self._feeds:
                if subject in map(str.lower, feed.subjects):
                    feed.fail(error)

    def _on_change(self, connected: bool) -> None:
        self._outages += not connected
        if connected:
            for feed in self._feeds:
                feed.note_gap()

    def _on_answer(self, message: Any) -> None:
        if question := self._questions.get(message.subject):
            question.arrivals.put_nowait(message)

    async def _ask_one(self, vehicle: str, request: Message, timeout: float) -> Message:
        site, _, name = vehicle.partition("@")[0].partition(".")
        if not (name and re.match(fleet.SITE_PATTERN, site)):
            raise UnknownVehicle(f"in a fleet, name the site too: SITE.{vehicle}")
        op = request["op"]
        if op in ("acquire", "reset") and self._twinned.get(site):
            # Bridges of the first release would each carry it out, so look before sending it.
            await self._gather(site, {"op": "hello"}, timeout)
            if self._twinned[site] or op == "reset":  # A reset must not wait: a stop could pass it.
                raise Refused(fleet.describe_twins(site))
        answers = await self._gather(site, {**request, "vehicle": name}, timeout)
        if site not in answers.by_site:
            raise Unreachable(f"the site {site} did not answer")
        reply = max(answers.by_site[site].values(), key=lambda each: each["ok"])
        if answers.twins and op not in fleet.SAFE_FOR_TWINS:
            done = f" (one of them had not noticed, and carried out this {op})" * reply["ok"]
            raise Refused(fleet.describe_twins(site) + done)
        if reply["ok"] and op in STOPS:
            reply = {**reply, "result": answers.merge(op, [site])}
        elif reply["ok"] and op == "state":
            reply["result"]["name"] = vehicle
        return {**reply, "now": None} if answers.twins else reply  # Each has its own clock.

    async def _ask_all(self, request: Message, timeout: float) -> Message:
        op = request.get("op")
        if op not in ("hello", "vehicles", *STOPS):
            raise BadRequest(f"{op} is not sent to a whole fleet; connect to the site itself")
        answers = await self._gather(None, request, timeout)
        if not self._known:
            shown = (await self._connect(timeout)).shown_url
            raise Unreachable(f"no site answered on NATS at {shown}")
        return {"id": None, "ok": True, "now": None, "result": answers.merge(op, self._known)}

    async def _gather(self, site: str | None, request: Message, timeout: float) -> Answers:
        """The answers of one site's gateways, or of all."""
        broker, outages = await self._connect(timeout), self._outages
        subject = fleet.request_subject(site) if site else fleet.EVERY_SITE
        inbox, answers = f"{self._inbox}.{next(self._numbers)}", Answers()
        question = self._questions[inbox] = _Question(subject, asyncio.Queue())
        linger = site is None or request["op"] in STOPS or self._twinned.get(site, False)
        try:
            await _send(broker, subject, request, inbox)
            if refusal := broker.refused.get(f"{self._inbox}.*"):
                raise refusal  # Only now, so that a stop has gone out.
            started = time.monotonic()
            while True:
                complete = answers.by_site and not answers.missing([site] if site else self._known)
                if complete and not linger:
                    break
                left = started + (UNKNOWN_SITES_S if complete else timeout) - time.monotonic()
                async with asyncio.timeout(left if question.arrivals.empty() else None):
                    answer = await question.arrivals.get()
                if isinstance(answer, GatewayError):
                    raise answer
                headers = answer.headers or {}
                if fleet.SITE_HEADER not in headers:  # The broker says that nobody is listening.
                    break
                answers.add(headers, unpack(answer.data))
                # A bridge of the first release cannot tell of a twin, so listen for one at first.
                linger |= fleet.INSTANCE_HEADER not in headers and site not in self._twinned
                if site is None:
                    mentioned = headers.get(fleet.KNOWN_HEADER, "").split(",")
                    self._known |= {*filter(None, mentioned), headers[fleet.SITE_HEADER]}
        except TimeoutError:
            if not answers.by_site and outages != self._outages:
                cause = self._last_error or "it fell silent"
                raise Unreachable(f"NATS at {broker.shown_url} was lost: {cause}") from None
        finally:
            del self._questions[inbox]
        twins = answers.twins
        self._twinned |= {each: each in twins for each in answers.by_site}
        return answers


async def _send(broker: fleet.Broker, subject: str, request: Message, inbox: str) -> None:
    try:
        await broker.publish(subject, pack(request), reply=inbox)
    except TooLarge as error:
        reason = request.get("reason")
        if request["op"] not in STOPS or not isinstance(reason, str) or len(reason) <= SHORT_REASON:
            raise TooLarge(f"the request was not sent: {error}") from None
        # No stop must fail for its reason.
        await _send(broker, subject, {**request, "reason": reason[:SHORT_REASON]}, inbox)
