"""The courses that the vehicle has been given, so that the next one starts where they end."""

import math
from dataclasses import dataclass
from typing import Any

from .commands import Form
from .course import Course, Place, plot
from .geometry import Leg, bearing_to
from .options import AussOptions
from .protocol import OPEN_STATES, Status

OVERRUN_FT = 30.0
"""From further past the end of its leg, a resumed search would cut a corner of its ladder."""
# No fence may keep the vehicle from surfacing. The others only alter a course that was checked.
_NO_COURSE = ("drop_ascent_weights", "drop_descent_weight", "power_off")
_ON_THE_SAME_COURSE = ("continue", "search_speed", "quiet_search")


@dataclass(eq=False)
class Order:
    form: Form
    course: Course | None
    during_pause: bool
    """It is meant for the vehicle's second queue."""
    serial: int | None = None
    followed: bool = True
    """Its job is alive. A stop ends the job of a paused search, but not the search."""

    @property
    def travels(self) -> bool:
        return self.form.effect == "moves" and self.form.name not in _ON_THE_SAME_COURSE


class Itinerary:
    def __init__(self, options: AussOptions) -> None:
        self._options = options
        self._orders: list[Order] = []
        self._status: Status | None = None

    @property
    def paused(self) -> bool:
        return self._status is not None and self._status.paused_at is not None

    @property
    def queries(self) -> int:
        return sum(order.form.effect == "reads" for order in self._open())

    def update(self, status: Status) -> None:
        self._status = status

    def add(self, form: Form, args: Any) -> Order:
        self._orders = self._open()
        self._orders.append(Order(form, self.course(form.name, args), self.paused))
        return self._orders[-1]

    def has_travel_after(self, order: Order) -> bool:
        later = self._orders[self._orders.index(order) + 1 :]
        return any(o.followed and o.travels and o.during_pause == order.during_pause for o in later)

    def course(self, name: str, args: Any) -> Course | None:
        if name in _NO_COURSE:
            return Course([], None)
        if self._status is None or self._holds_strangers(self._status):
            return None
        if name in _ON_THE_SAME_COURSE:
            return Course([], None)
        start = self._start(self._status)
        if start is None:
            return None
        if name == "resume":
            return self._rest_of_search(args, start, self._status.leg)
        course = plot(name, args, start, self._options)
        return course and course._replace(corners=[(start.at, start.depth), *course.corners])

    def _open(self) -> list[Order]:
        receipts = self._status.receipts if self._status else []
        aboard = {receipt.serial for receipt in receipts if receipt.state in OPEN_STATES}
        return [order for order in self._orders if order.followed or order.serial in aboard]

    def _holds_strangers(self, status: Status) -> bool:
        """It is still braking for a stop, or has commands from before the gateway started."""
        ours = {order.serial for order in self._orders}
        return any(r.state in OPEN_STATES and r.serial not in ours for r in status.receipts)

    def _start(self, status: Status) -> Place | None:
        orders = self._open()
        if any(order.form.name in ("pause", "stop", "free_float") for order in orders):
            return None
        # Once a search is resumed, what is left of the second queue no longer counts.
        ahead = [order for order in orders if order.travels and order.during_pause == self.paused]
        if ahead:
            return ahead[-1].course.end if ahead[-1].course else None
        if status.mode.startswith("cruise"):
            return None
        floor = None if status.altitude_ft is None else status.depth_ft + status.altitude_ft
        return Place((status.north_ft, status.east_ft), status.depth_ft, status.heading, floor)

    def _rest_of_search(self, resume: Any, start: Place, leg: int) -> Course | None:
        held = [o.course for o in self._open() if o.travels and not o.during_pause]
        search = held[0] if held and None not in held else None
        # A search's corners are its start, and then both ends of each leg.
        if search is None or search.end is None or not 0 < 2 * leg < len(search.corners):
            return None
        (first, depth), (last, _) = search.corners[2 * leg - 1 : 2 * leg + 1]
        line = Leg(first, bearing_to(first, last), math.dist(first, last))
        point = resume.north_ft, resume.east_ft
        if line.along(point) > line.length + OVERRUN_FT:
            return None
        corners = [(start.at, start.depth), (point, depth), (line.at(line.along(point)), depth)]
        queued = [corner for course in held[1:] if course for corner in course.corners]
        return Course([*corners, *search.corners[2 * leg :], *queued], None)
