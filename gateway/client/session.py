"""The client's logic, written once as coroutines for both the blocking and the asyncio client."""

import contextlib
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from types import EllipsisType
from typing import Any

import msgspec

from gateway.bus.requests import MAX_WAIT_S
from gateway.client.results import Status, StopReport, VehicleInfo
from gateway.client.transport import Feed, Message, Transport
from gateway.errors import (
    BadRequest,
    ConfirmRequired,
    GatewayError,
    Refused,
    RequestError,
    TimedOut,
    Unavailable,
)
from gateway.text import encodable

POLL_S = 0.05
RELOAD_WITHIN_S = 120.0
RESTART_WITHIN_S = 30.0
CLOCK_DRIFT = 1e-3
PROMPT_S = 0.5
PERISHABLE = ("command", "acquire", "cancel", "reset", "reload")

OnStatus = Callable[[Status], object]


class Session:
    def __init__(
        self, transport: Transport, name: str | None, timeout: float, max_delay: float
    ) -> None:
        self.transport, self.timeout, self.max_delay = transport, timeout, max_delay
        self.name = name or Path(sys.argv[0]).stem.strip("-_") or "python"
        self._offsets: dict[str, tuple[float, float]] = {}
        self._round_trips: dict[str, float] = {}
        self._own_latches: dict[str, str | None] = {}

    async def request(self, op: str, /, **fields: Any) -> dict[str, Any]:
        """Send any op and return its result. Fields that are None are left out."""
        give_up_at = time.monotonic() + RESTART_WITHIN_S
        while True:
            try:
                return await self._request(op, fields)
            except Unavailable as error:
                if not error.details.get("reloading") or time.monotonic() > give_up_at:
                    raise
                await self.transport.sleep(POLL_S)

    async def _request(self, op: str, fields: Message) -> dict[str, Any]:
        message = {
            "op": op,
            "client": self.name,
            **{k: v for k, v in fields.items() if v is not None},
        }
        site, added = _site(fields.get("vehicle")), dict[str, Any]()
        if isinstance(message.get("reason"), str):  # No stop must fail for its reason.
            message["reason"] = encodable(message["reason"])
        if op == "acquire" and message.pop("protective", False):
            added["protective"] = True
        if op == "reset" and "latch" not in message:
            # Empty says that none was seen, so that the reset clears no later one either.
            added["latch"] = "" if "latch" in fields else await self._present_latch(fields)
        if op in PERISHABLE and "expires" not in message:
            if site not in self._offsets:
                await self._ask_the_time(fields.get("vehicle"))
            if site in self._offsets:
                # Only a command must be fresh. The rest must also work over a link that is slow.
                allowed = self.max_delay + (0.0 if op == "command" else self._round_trips[site])
                added["expires"] = time.monotonic() + self._offset(site) + allowed
        try:
            return await self._exchange(message | added, site)
        except BadRequest as error:
            # A gateway from before these fields refuses them, and does nothing.
            if op == "command" or not any(f"unknown name '{name}'" in str(error) for name in added):
                raise
            return await self._exchange(message, site)

    async def relay(self, message: Message) -> Message:
        """Send a request as it is and return the whole reply, for bridges to other transports."""
        timeout = RELOAD_WITHIN_S if message.get("op") == "reload" else self.timeout
        if isinstance(wait := message.get("wait"), int | float) and wait > 0:
            timeout += min(wait, MAX_WAIT_S)
        return await self.transport.exchange(message, timeout)

    async def hello(self) -> dict[str, Any]:
        return await self.request("hello")

    async def vehicles(self) -> list[VehicleInfo]:
        return msgspec.convert((await self.request("vehicles"))["vehicles"], list[VehicleInfo])

    async def describe(self, vehicle: str) -> dict[str, Any]:
        return await self.request("describe", vehicle=vehicle)

    async def state(self, vehicle: str) -> dict[str, Any]:
        return await self.request("state", vehicle=vehicle)

    async def telemetry(self, vehicle: str, name: str) -> dict[str, Any] | None:
        """The latest data of one kind, or None if there has been none."""
        body = (await self.state(vehicle))["telemetry"].get(name)
        return body["data"] if body else None

    async def query(self, vehicle: str, name: str, /, **args: Any) -> Any:
        """Run a query, which needs no lease, and return its result."""
        reply = await self.request("command", vehicle=vehicle, name=name, args=args)
        return (await self.follow(_status(vehicle, reply))).result

    async def status(self, command: Status) -> Status:
        reply = await self.request("status", vehicle=command.vehicle, command=command.command)
        return _status(command.vehicle, reply)

    async def follow(
        self,
        command: Status,
        timeout: float | None = None,
        on_status: OnStatus | None = None,
        holding: "Holding | None" = None,
    ) -> Status:
        """Wait for a command's end. Raises `Failed`, `TimedOut` or `Cancelled`."""
        started, pause = time.monotonic(), 0.002
        while not command.final:
            if on_status:
                on_status(command)
            if timeout is not None and time.monotonic() - started > timeout:
                raise TimedOut(f"the command is still {command.status} after {timeout:g} s")
            await (holding or self.transport).sleep(pause)
            pause = min(pause * 2, POLL_S)
            command = await self.status(command)
        command.raise_if_unsuccessful()
        return command

    async def stop(
        self, vehicle: str | None = None, reason: str | None = None, *, wait: float | None = None
    ) -> dict[str, StopReport]:
        """Stop one vehicle, or all. The reply waits up to `wait` seconds for each to show it."""
        return _reports(await self.request("stop", vehicle=vehicle, reason=reason, wait=wait))

    async def estop(
        self, vehicle: str | None = None, reason: str | None = None, *, wait: float | None = None
    ) -> dict[str, StopReport]:
        """As `stop`, and refuse commands until `reset`."""
        return _reports(await self.request("estop", vehicle=vehicle, reason=reason, wait=wait))

    async def reset(self, vehicle: str, *, latch: str | EllipsisType | None = ...) -> None:
        """Clear the e-stop `latch`, by default the present one. Raises `Refused` after a newer."""
        await self.request("reset", vehicle=vehicle, **({} if latch is ... else {"latch": latch}))

    async def reload(self) -> dict[str, Any]:
        return await self.request("reload")

    async def open_feed(self, *prefixes: str) -> Feed:
        return await self.transport.subscribe(prefixes or ("",), self.timeout)

    async def close(self) -> None:
        await self.transport.close()

    async def _exchange(self, message: Message, site: str) -> dict[str, Any]:
        sent_at = time.monotonic()
        reply = await self.relay(message)
        self._learn_clock(site, reply["now"], sent_at)
        if not reply["ok"]:
            raise RequestError.from_bus(reply["error"])
        result: dict[str, Any] = reply["result"]
        if message["op"] == "estop":
            self._own_latches |= {
                name: each.get("latch") for name, each in result["vehicles"].items()
            }
        return result

    async def _ask_the_time(self, vehicle: str | None) -> None:
        """Only a request about one of its vehicles reaches a site of a fleet alone."""
        await (self.request("state", vehicle=vehicle) if _site(vehicle) else self.hello())

    async def _present_latch(self, fields: Message) -> str:
        """The e-stop that is latched at this call. The question, too, can be held up."""
        asked_at, vehicle = time.monotonic(), fields.get("vehicle")
        state = await self.request("state", vehicle=vehicle)
        latch, took = state.get("latch"), time.monotonic() - asked_at
        held_up = took > min(self.max_delay, PROMPT_S)
        if (
            latch
            and held_up
            and state["latch_age"] < took
            and latch != self._own_latches.get(state["name"])
        ):
            raise Refused(
                f"latch: {vehicle} may have been e-stopped while this reset was held up "
                f"({state['last_stop']}); find out why before you reset it again"
            )
        return latch or ""

    def _offset(self, site: str) -> float:
        offset, learnt_at = self._offsets[site]
        return offset - min((time.monotonic() - learnt_at) * CLOCK_DRIFT, self.max_delay / 2)

    def _learn_clock(self, site: str, gateway_now: float | None, sent_at: float) -> None:
        """Keep the best estimate that errs early: one slow reply then expires nothing."""
        if gateway_now is not None:
            now = time.monotonic()
            self._round_trips[site] = now - sent_at
            lowest, highest = gateway_now - now, gateway_now - sent_at
            earlier = self._offset(site) if site in self._offsets else lowest
            self._offsets[site] = earlier if lowest < earlier <= highest else lowest, now


class Holding:
    """A lease. Only the caller's own calls renew it, so it lapses if the caller freezes."""

    def __init__(
        self, session: Session, vehicle: str, ttl: float, take: bool, protective: bool = False
    ) -> None:
        self._session, self._terms = session, {"take": take, "protective": protective}
        self.vehicle, self.ttl = vehicle, ttl
        self.lease: str | None = None
        self._renewed_at = 0.0

    async def acquire(self) -> None:
        fields = {"vehicle": self.vehicle, "ttl": self.ttl, **self._terms}
        self._renewed_at = time.monotonic()
        self.lease = (await self._session.request("acquire", **fields))["lease"]

    async def release(self) -> None:
        # It may have lapsed already, and will if the gateway cannot be told.
        with contextlib.suppress(GatewayError):
            await self._ask("release")

    async def renew(self) -> None:
        await self._ask("renew")

    async def sleep(self, seconds: float) -> None:
        """Wait, keeping the lease. Setpoints are not kept: they expire."""
        end = time.monotonic() + seconds
        while True:
            if time.monotonic() - self._renewed_at >= self.ttl / 4:
                await self.renew()
            if (left := end - time.monotonic()) <= 0:
                return
            await self._session.transport.sleep(min(left, self.ttl / 4))

    async def command(
        self,
        name: str,
        args: Mapping[str, Any] | None = None,
        /,
        *,
        confirm: bool | str = False,
        key: str | None = None,
        dry_run: bool = False,
        repeats: Status | None = None,
        **fields: Any,
    ) -> Status:
        """Send a command without waiting for its end.

        `confirm` is the token of a `ConfirmRequired`, or True to confirm at once. With `repeats`,
        an earlier command, it is refused if the vehicle has been stopped since that one.
        """
        request = {
            "name": name,
            "args": {**(args or {}), **fields},
            "key": key,
            "dry_run": dry_run or None,
            "repeats": repeats.command if repeats else None,
        }
        try:
            token = confirm if isinstance(confirm, str) else None
            return _status(self.vehicle, await self._ask("command", confirm=token, **request))
        except ConfirmRequired as error:
            if confirm is not True:
                raise
            return _status(self.vehicle, await self._ask("command", confirm=error.token, **request))

    async def wait(
        self, command: Status, timeout: float | None = None, on_status: OnStatus | None = None
    ) -> Status:
        """Keep the lease until a command ends. Raises `Failed`, `TimedOut` or `Cancelled`."""
        return await self._session.follow(command, timeout, on_status, self)

    async def run(
        self, name: str, args: Mapping[str, Any] | None = None, /, **fields: Any
    ) -> Status:
        """`command`, then `wait`."""
        return await self.wait(await self.command(name, args, **fields))

    async def cancel(self, command: Status) -> Status:
        return _status(self.vehicle, await self._ask("cancel", command=command.command))

    async def drive(self, forward: float = 0.0, turn: float = 0.0) -> Status:
        return await self.command("drive", forward=forward, turn=turn)

    async def velocity(
        self, forward: float = 0.0, right: float = 0.0, yaw_rate: float = 0.0
    ) -> Status:
        return await self.command("velocity", forward=forward, right=right, yaw_rate=yaw_rate)

    async def _ask(self, op: str, **fields: Any) -> dict[str, Any]:
        asked_at = time.monotonic()
        result = await self._session.request(op, vehicle=self.vehicle, lease=self.lease, **fields)
        self._renewed_at = asked_at
        return result


def _site(vehicle: object) -> str:
    """In a fleet a vehicle is `site.name`, and each site has its own clock."""
    return vehicle.rpartition(".")[0] if isinstance(vehicle, str) else ""


def _status(vehicle: str, reply: dict[str, Any]) -> Status:
    return msgspec.convert({**reply, "vehicle": vehicle}, Status)


def _reports(reply: dict[str, Any]) -> dict[str, StopReport]:
    reports = msgspec.convert(reply["vehicles"], dict[str, StopReport])
    reasons = reply.get("reasons", {})
    return reports | {
        f"{site}.*": StopReport(False, reasons.get(site, "this site did not answer"))
        for site in reply.get("silent", ())
    }
