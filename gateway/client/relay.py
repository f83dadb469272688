"""Passing on requests that came by another transport, such as a WebSocket or NATS."""

import time
from collections import Counter
from typing import Any

from gateway.bus.requests import SetAlarm, check_request, make_reply, request_id
from gateway.client.session import Session
from gateway.errors import (
    BadRequest,
    Forbidden,
    GatewayError,
    Overloaded,
    RequestError,
    Unavailable,
)

MAX_IN_FLIGHT = 48


class Relay:
    def __init__(self, client: Session) -> None:
        self._client = client
        self._in_flight: Counter[object] = Counter()

    async def forward(self, request: dict[str, Any]) -> dict[str, Any]:
        """The reply, with the request's own id. Every failure is a reply too."""
        id = request_id(request)
        lane = request["op"] if request.get("op") in ("stop", "estop") else None
        if lane and request.get("wait"):
            # Stops that wait for rest must not crowd out the next, which is sent without its wait.
            if self._in_flight["waiting"] < MAX_IN_FLIGHT:
                lane = "waiting"
            else:
                request = {**request, "wait": 0}
        self._in_flight[lane] += 1
        try:
            if self._in_flight[lane] > MAX_IN_FLIGHT:
                raise Overloaded("too many requests are waiting at this bridge")
            if isinstance(check_request(request), SetAlarm):
                raise Forbidden("only the service itself may set its alarms")
            # A bridge adds queues that the gateway cannot see, so a command must bound its age.
            if (
                request["op"] == "command"
                and request.get("lease")
                and request.get("expires") is None
            ):
                raise BadRequest("expires: is required for a command that crosses a bridge")
            return {**await self._client.relay(request), "id": id}
        except GatewayError as error:
            refusal = error if isinstance(error, RequestError) else Unavailable(str(error))
            return make_reply(id, time.monotonic(), refusal)
        finally:
            self._in_flight[lane] -= 1
