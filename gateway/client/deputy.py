"""A service's way to another gateway or a fleet, under the role that its own gateway gave it."""

from collections.abc import Sequence

from gateway.bus.requests import Role, check_request
from gateway.bus.roles import privilege, suffices, via
from gateway.client.transport import Feed, Message, Transport
from gateway.errors import Expired, RequestError


class Deputy:
    """The far gateway cannot tell the service from any client, so the role is held here."""

    def __init__(self, name: str, home: Transport, far: Transport) -> None:
        self._name, self._home, self._far = name, home, far
        self._role: Role | None = None
        self._stops = 0

    async def exchange(self, request: Message, timeout: float) -> Message:
        checked = check_request(request)
        self._stops += checked.op in ("stop", "estop")
        _, needed = privilege(checked)
        # What is open to all, as a stop is, never waits for this service's own gateway.
        if needed != "observer" and not suffices(await self._learn_role(timeout), needed):
            # By the same rule that gateway refuses it, and puts the refusal on record.
            # Its clock is not the far one's, so the client must not set `expires` by it.
            return {**await self._home.exchange(request, timeout), "now": None}
        named = {**request, "client": via(checked.client, self._name)}
        reply = await self._far.exchange(named, timeout)
        if checked.op == "hello" and reply["ok"]:
            own, granted = await self._learn_role(timeout), reply["result"].get("role", "admin")
            reply["result"]["role"] = granted if suffices(own, granted) else own
        return reply

    async def subscribe(self, prefixes: Sequence[str], timeout: float) -> Feed:
        return await self._far.subscribe(prefixes, timeout)

    async def sleep(self, seconds: float) -> None:
        await self._far.sleep(seconds)

    async def close(self) -> None:
        await self._home.close()
        await self._far.close()

    async def _learn_role(self, timeout: float) -> Role:
        """Asked once: a reload that changes the role starts a new process."""
        if self._role is None:
            stops, reply = self._stops, await self._home.exchange({"op": "hello"}, timeout)
            if not reply["ok"]:
                raise RequestError.from_bus(reply["error"])
            role: Role = reply["result"]["role"]
            self._role = role
            if stops != self._stops:
                raise Expired("a stop overtook this request")
        return self._role
