"""The simulated autopilot's side of the mission protocol, as ArduPilot 4.5.7 answers it."""

from collections.abc import Callable

from ..messages import Fields
from ..transfers import ACCEPTED, BUSY, ITEM_FIELDS, OUT_OF_SEQUENCE

ERROR, UNSUPPORTED, NO_SPACE, CANCELLED = 1, 3, 4, 15
MISSION = 0
CAPACITY = 655
COMMANDS = {*range(16, 22), 82, 92, 93, *range(112, 116), *range(177, 185), 201, 203, 206, 213}
ASKS_AGAIN_S, GIVES_UP_S = 1.0, 8.0


class Lists:
    """A mission is overwritten item by item. A fence or rally list is replaced whole."""

    def __init__(self, send: Callable[[str, Fields], None], changed: Callable[[], None]) -> None:
        self._send, self._changed = send, changed
        self.stored: dict[int, list[Fields]] = {0: [], 1: [], 2: []}
        self._upload: Fields | None = None
        self._received: list[Fields] = []
        self._heard_at = self._asked_at = 0.0

    def on_message(self, name: str, fields: Fields, sender: Fields, now: float) -> None:
        kind = fields["mission_type"]
        back, stored = {**sender, "mission_type": kind}, self.stored.get(kind)
        uploading = self._upload if self._upload and self._upload["mission_type"] == kind else None
        if stored is None:
            self._ack(UNSUPPORTED, back)
        elif name == "mission_count":
            self._begin(fields["count"], back, now)
        elif name == "mission_item_int":
            self._take(fields, now) if uploading else self._ack(ERROR, back)
        elif uploading:
            self._ack(BUSY, back)
        elif name == "mission_request_list":
            self._send("mission_count", {**back, "count": len(stored)})
        elif fields["seq"] < len(stored):
            self._send("mission_item_int", {**back, **stored[fields["seq"]]})
        else:
            self._ack(OUT_OF_SEQUENCE, back)

    def pass_time(self, now: float) -> None:
        if self._upload and now - self._heard_at > GIVES_UP_S:
            self._end(CANCELLED)
        elif self._upload and now - self._asked_at > ASKS_AGAIN_S:
            self._ask(now)

    def _begin(self, count: int, back: Fields, now: float) -> None:
        if count > CAPACITY:
            self._ack(NO_SPACE, back)
            return
        self._upload, self._count, self._received, self._heard_at = back, count, [], now
        if back["mission_type"] == MISSION:
            del self.stored[MISSION][count:]
        self._ask(now) if count else self._end(ACCEPTED)

    def _take(self, fields: Fields, now: float) -> None:
        assert self._upload
        item, is_mission = (
            {name: fields[name] or 0 for name in ITEM_FIELDS},
            not fields["mission_type"],
        )
        if item["seq"] != len(self._received):
            self._ack(OUT_OF_SEQUENCE, self._upload)
        elif is_mission and item["command"] not in COMMANDS:
            self._end(UNSUPPORTED)
        else:
            self._received.append(item)
            self._heard_at = now
            if is_mission:
                self.stored[MISSION][item["seq"] : item["seq"] + 1] = [item]
            self._ask(now) if len(self._received) < self._count else self._end(ACCEPTED)

    def _ask(self, now: float) -> None:
        self._asked_at = now
        self._send("mission_request", {**(self._upload or {}), "seq": len(self._received)})

    def _end(self, result: int) -> None:
        back, self._upload = self._upload or {}, None
        if result == ACCEPTED:
            self.stored[back["mission_type"]] = self._received
        self._ack(result, back)
        self._changed()

    def _ack(self, result: int, back: Fields) -> None:
        self._send("mission_ack", {**back, "type": result})
