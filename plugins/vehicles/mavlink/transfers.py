"""The mission protocol, which also carries the fence and the rally points, over a lossy link."""

import contextlib
from collections import deque
from collections.abc import Callable, Sequence

from gateway.sdk import Failed, TimedOut, Turns

from .autopilot import Autopilot
from .listener import Listener
from .messages import Fields

KINDS = {"mission": 0, "fence": 1, "rally": 2}  # MAV_MISSION_TYPE
MESSAGES = (
    "mission_count",
    "mission_request",
    "mission_request_int",
    "mission_item_int",
    "mission_ack",
)
ITEM_FIELDS = (
    "seq", "frame", "command", "autocontinue", "param1", "param2", "param3", "param4",
    "x", "y", "z",
)  # fmt: skip
ACCEPTED, OUT_OF_SEQUENCE, BUSY = 0, 13, 14  # MAV_MISSION_RESULT
_RESULTS = {
    1: "an error", 2: "an unsupported frame", 3: "unsupported", 4: "no space", 5: "invalid",
    **dict.fromkeys(range(6, 13), "an invalid parameter"), BUSY: "denied", 15: "cancelled",
}  # fmt: skip
PATIENCE_S = 10.0
"""With no progress. It outlasts the 8 s for which ArduPilot keeps a broken upload open."""
AT_ONCE = 4

Progress = Callable[[float], object]


class Transfers:
    """Hold `turns` around each, since the autopilot keeps one transfer at a time."""

    def __init__(self, driver: Listener, autopilot: Autopilot) -> None:
        self._driver, self._autopilot = driver, autopilot
        self._inbox: deque[tuple[str, Fields]] = deque(maxlen=64)
        self.turns = Turns()

    def note(self, name: str, fields: Fields) -> None:
        us = self._driver.sender
        to_us = fields["target_system"] in (0, us.system)
        if self.turns.busy and to_us and fields["target_component"] in (0, us.component):
            self._inbox.append((name, fields))

    async def download(self, kind: str, progress: Progress = lambda _: None) -> list[Fields]:
        """Raises `Failed` or `TimedOut`."""
        self._inbox.clear()
        count, items = await self._count(kind), dict[int, Fields]()
        asked: dict[int, float] = {}
        driver, heard_at, unasked = self._driver, self._driver.now, deque(range(count))
        while len(items) < count:
            self._require_progress(heard_at, f"item {min(asked, default=0)} of the {kind}")
            while unasked and len(asked) < AT_ONCE:
                asked[unasked.popleft()] = -PATIENCE_S
            for seq in [seq for seq, at in asked.items() if driver.now - at >= self._timeout]:
                asked[seq] = driver.now
                self._send("mission_request_int", kind, seq=seq)
            name, fields = await self._next(kind)
            if name == "mission_item_int" and asked.pop(fields["seq"], None) is not None:
                items[fields["seq"]] = {field: fields[field] for field in ITEM_FIELDS}
                heard_at = driver.now
                progress(len(items) / count)
            elif name == "mission_count" and fields["count"] != count:
                raise Failed(f"the {kind} changed while it was being read")
        self._send("mission_ack", kind, type=ACCEPTED)
        return [items[seq] for seq in range(count)]

    async def upload(self, kind: str, items: Sequence[Fields], progress: Progress) -> str:
        """Only reading it back shows that this has worked. The last answer can be lost, and a
        repeat of the last item then draws a refusal, which is returned and not raised."""
        self._inbox.clear()
        driver, wanted, heard_at, repeated = self._driver, -1, self._driver.now, False
        self._send("mission_count", kind, count=len(items))
        while True:
            self._require_progress(heard_at, f"the autopilot to take item {max(wanted, 0)}")
            name, fields = await self._next(kind)
            if name.startswith("mission_request") and wanted <= fields["seq"] < len(items):
                heard_at = driver.now if fields["seq"] > wanted else heard_at
                wanted, repeated = fields["seq"], False
                self._send("mission_item_int", kind, **items[wanted])
                progress(wanted / len(items))
            elif name == "mission_ack" and fields["type"] != OUT_OF_SEQUENCE:
                result = _RESULTS.get(fields["type"], f"result {fields['type']}")
                words = "".join(f": {each}" for each in driver.texts.complaints_since(heard_at))
                what = f"the {kind}"
                if wanted >= 0 and (kind == "mission" or wanted < len(items) - 1):
                    what = f"item {wanted}, command {items[wanted]['command']}"
                refusal = f"the autopilot refused {what} ({result}){words}"
                refusal = "" if fields["type"] == ACCEPTED else refusal
                if wanted >= len(items) - 1 - repeated:
                    return refusal
                if refusal:
                    raise Failed(refusal)
            elif not name and wanted < 0:
                self._send("mission_count", kind, count=len(items))
            elif not name:  # Either the item or the request for the next was lost.
                repeated = True
                for item in items[wanted : wanted + 2]:
                    self._send("mission_item_int", kind, **item)

    @property
    def _timeout(self) -> float:
        return self._driver.options.ack_timeout

    async def _count(self, kind: str) -> int:
        began, name = self._driver.now, ""
        while True:
            self._require_progress(began, f"the length of the {kind}")
            if not name:
                self._send("mission_request_list", kind)
            name, fields = await self._next(kind)
            if name == "mission_count":
                return int(fields["count"])
            if name == "mission_ack" and _RESULTS.get(fields["type"]) == "unsupported":
                raise Failed(f"the autopilot has no {kind} on this link, which needs MAVLink 2")

    async def _next(self, kind: str) -> tuple[str, Fields]:
        """The name is empty if nothing came in time."""
        ends_at = self._driver.now + self._timeout
        with contextlib.suppress(TimedOut):
            while (left := ends_at - self._driver.now) > 0:
                await self._driver.until(lambda: self._inbox, left)
                name, fields = self._inbox.popleft()
                if fields["mission_type"] == KINDS[kind]:
                    return name, fields
        return "", {}

    def _require_progress(self, since: float, what: str) -> None:
        if self._driver.now - since > max(PATIENCE_S, 8 * self._timeout):
            raise TimedOut(f"waited {self._driver.now - since:.0f} s for {what}")

    def _send(self, name: str, kind: str, /, **fields: object) -> None:
        fields = {
            field: float("nan") if value is None else value for field, value in fields.items()
        }
        self._driver.write(self._autopilot.addressed(name, mission_type=KINDS[kind], **fields))
