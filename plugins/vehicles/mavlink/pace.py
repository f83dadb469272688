"""How fast a mission may go."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .messages import Fields
from .protocol import Order


class Pace(NamedTuple):
    """The speeds that bear on a course which the autopilot steers."""

    items: list[Fields]
    asked: float | None
    granted: float | None
    cruise: float | None

    def at(self, seq: int, *, restore: bool = False) -> float | None:
        """The speed to give it on its way to this item. None if it has the right one."""
        own = speeds_of(self.items, before=seq)[-1:]
        limits = [each for each in (self.asked, self.granted) if each]
        if not (limits or (restore and own)):
            return None
        return min([*limits, *(own or ([] if self.asked or not self.cruise else [self.cruise]))])


def speeds_of(items: Sequence[Fields], before: float = math.inf) -> list[float]:
    """What a mission's own changes of speed ask for, ahead of this item."""
    return [
        item["param2"]
        for item in items[1:]
        if item["command"] == Order.CHANGE_SPEED
        and item["seq"] < before
        and (item["param2"] or 0) > 0
    ]
