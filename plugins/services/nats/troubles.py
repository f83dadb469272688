"""The bridge's alarms. What goes wrong on NATS must be told at the site, since NATS may not."""

import contextlib
import time

from gateway.sdk.bus import AsyncClient, GatewayError

LASTS_S = 15.0
MAX_TEXT = 1000


class Troubles:
    def __init__(self, client: AsyncClient) -> None:
        self._client = client
        self._recent: dict[str, tuple[str, float]] = {}
        self._told: dict[str, str] = {}

    def note(self, name: str, text: str) -> None:
        """Something that happened. Its alarm keeps the first text, until it stops happening."""
        text = self._recent[name][0] if name in self._recent else text
        self._recent[name] = text, time.monotonic() + LASTS_S

    async def tell(self, **conditions: str | None) -> None:
        """Bring the gateway's alarms up to date with those, and with these that hold now."""
        now = time.monotonic()
        self._recent = {name: each for name, each in self._recent.items() if now < each[1]}
        active = {name: text for name, (text, _) in self._recent.items()}
        active |= {name: text for name, text in conditions.items() if text}
        with contextlib.suppress(GatewayError):  # What is left is told next time.
            for name in self._told.keys() - active.keys():
                await self._client.request("alarm", name=name)
                del self._told[name]
            for name, text in active.items() - self._told.items():
                await self._client.request("alarm", name=name, text=text[:MAX_TEXT])
                self._told[name] = text
