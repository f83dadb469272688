"""The only way in which a station's reading reaches the vehicle: shared, cached and paced."""

import asyncio
import logging
import math
import time
from dataclasses import dataclass
from typing import Any, NamedTuple

from gateway.sdk.bus import AsyncClient, GatewayError


class Allowance(NamedTuple):
    at_once: int
    kept_s: float


# Six at once in all, of the 16 that a vehicle runs.
ALLOWANCES = {
    "get_parameter": Allowance(3, 5.0),
    "list_parameters": Allowance(1, 60.0),
    "download_mission": Allowance(1, 30.0),
    "request_message": Allowance(1, 2.0),
}
PAUSE_S = 0.25
FAILURE_KEPT_S = 2.0
REST_FACTOR = 3
"""An answer is also kept for this many times what it took, so a slow radio is mostly left free."""
MAX_UNANSWERED = 16  # Of each query.


@dataclass
class _Entry:
    answer: asyncio.Future[Any]
    kept_until: float = math.inf


class Queries:
    def __init__(
        self, client: AsyncClient, vehicle: str, tasks: asyncio.TaskGroup, log: logging.Logger
    ) -> None:
        self._client, self._vehicle, self._tasks, self._log = client, vehicle, tasks, log
        self._turns = {name: asyncio.Semaphore(each.at_once) for name, each in ALLOWANCES.items()}
        self._entries: dict[str, dict[tuple[str, ...], _Entry]] = {name: {} for name in ALLOWANCES}
        self._unanswered = dict.fromkeys(ALLOWANCES, 0)

    async def ask(self, query: str, /, **args: str) -> Any:
        """The result, or None if there is none to be had."""
        now, key = time.monotonic(), tuple(args.values())
        entries = {key: each for key, each in self._entries[query].items() if now < each.kept_until}
        self._entries[query] = entries
        if key not in entries:
            if self._unanswered[query] >= MAX_UNANSWERED:
                return None
            self._unanswered[query] += 1
            entries[key] = _Entry(asyncio.Future())
            self._tasks.create_task(self._run(entries[key], query, args))
        return await asyncio.shield(entries[key].answer)  # Others may be waiting for it too.

    def forget(self, *queries: str) -> None:
        """The answers to these may no longer hold."""
        for query in queries:
            self._entries[query] = {}

    async def _run(self, entry: _Entry, query: str, args: dict[str, str]) -> None:
        async with self._turns[query]:
            began, kept_s = time.monotonic(), ALLOWANCES[query].kept_s
            try:
                result = await self._client.query(self._vehicle, query, **args)
            except GatewayError as error:
                result, kept_s = None, FAILURE_KEPT_S
                # Stations try names that this firmware lacks, as a matter of course.
                level = logging.DEBUG if "name" in args else logging.WARNING
                self._log.log(level, "%s failed: %s", query, error)
            now = time.monotonic()
            entry.kept_until = now + kept_s + REST_FACTOR * (now - began)
            entry.answer.set_result(result)
            self._unanswered[query] -= 1
            await asyncio.sleep(PAUSE_S)
