"""The courses that the vehicle has been given, so that the next one starts where they end."""

import contextlib
import itertools
import math
from dataclasses import dataclass, replace
from typing import Any

from gateway.sdk import Driver

from . import keeping
from .commands import FORMS, Form
from .course import Corner, Course, Place, Unforeseeable, plot
from .geometry import Leg, bearing_to
from .options import AussOptions
from .protocol import OPEN_STATES, Point, Status

OVERRUN_FT = 30.0
"""From further past the end of its leg, a resumed search would cut a corner of its ladder."""
ON_COURSE_FT = 100.0
"""A search that is paused further than this from a stored course is not that one."""
_NO_WAY_BACK = (
    "it can still be sent elsewhere. `free_float` discards the paused search, and lets go of depth"
    " and heading until the next movement"
)
# No fence may keep the vehicle from surfacing. The others only alter a course that was checked.
_NO_COURSE = ("drop_ascent_weights", "drop_descent_weight", "power_off")
_ON_THE_SAME_COURSE = ("continue", "search_speed", "quiet_search")


@dataclass(eq=False)
class Order:
    name: str
    serial: int
    course: Course | None
    during_pause: bool
    """It is meant for the vehicle's second queue."""
    followed: bool = True
    """Its job is alive. A stop ends the job of a paused search, but not the search."""

    @property
    def form(self) -> Form:
        return FORMS[self.name]

    @property
    def travels(self) -> bool:
        return self.form.effect == "moves" and self.form.name not in _ON_THE_SAME_COURSE


class Itinerary:
    def __init__(self, driver: Driver, options: AussOptions) -> None:
        self._driver, self._options = driver, options
        self._orders: list[Order] = []
        self._status: Status | None = None
        self._floor: float | None = None
        self._stored = keeping.load(driver, "itinerary", list[Order]) or []
        """A paused search outlives the gateway, and `resume` must be checked against its course."""

    @property
    def paused(self) -> bool:
        return self._status is not None and self._status.paused_at is not None

    @property
    def queries(self) -> int:
        return sum(order.form.effect == "reads" for order in self._open())

    def update(self, status: Status) -> None:
        aboard = {receipt.serial for receipt in status.receipts if receipt.state in OPEN_STATES}
        self._stored = [o for o in self._stored if o.serial in aboard and o.name in FORMS]
        # Not always at the first report, since a pause may still have been in the water.
        if _is_what_is_paused(self._stored, status):
            self._orders[:0] = [replace(order, followed=False) for order in self._stored]
            self._stored = []
        self._status = status
        if status.altitude_ft is not None:
            self._floor = status.depth_ft + status.altitude_ft

    def add(self, form: Form, args: Any, serial: int) -> Order:
        self._orders, course = self._open(), None
        with contextlib.suppress(Unforeseeable):
            course = self.course(form.name, args)
        order = Order(form.name, serial, course, self.paused)
        self._orders.append(order)
        keeping.save(self._driver, "itinerary", self._stored + self._orders)
        return order

    def has_travel_after(self, order: Order) -> bool:
        later = self._orders[self._orders.index(order) + 1 :]
        return any(o.followed and o.travels and o.during_pause == order.during_pause for o in later)

    def course(self, name: str, args: Any) -> Course:
        """Raises `Unforeseeable`."""
        if name in _NO_COURSE:
            return Course([], None)
        if (status := self._status) is None:
            raise Unforeseeable("the vehicle has not reported yet")
        strangers = self._strangers(status)
        # In a pause, those that only wait are in the first queue, which `resume` alone restarts.
        if "running" in strangers or (strangers and not self.paused):
            if status.activity in ("STO", "ESP"):
                raise Unforeseeable("it is still braking for a stop; try again once it is at rest")
            raise Unforeseeable("it runs commands that this gateway did not send; stop it first")
        if name in _ON_THE_SAME_COURSE:
            return Course([], None)
        start = self._start(status)
        if name == "resume":
            if strangers:
                raise Unforeseeable(f"this gateway has no record of what is paused; {_NO_WAY_BACK}")
            corners = self._rest_of_search((args.north_ft, args.east_ft), status)
            return Course([(start.at, start.depth), *corners], None)
        course = plot(name, args, start, self._options)
        return course._replace(corners=[(start.at, start.depth), *course.corners])

    def _open(self) -> list[Order]:
        receipts = self._status.receipts if self._status else []
        aboard = {receipt.serial for receipt in receipts if receipt.state in OPEN_STATES}
        return [order for order in self._orders if order.followed or order.serial in aboard]

    def _strangers(self, status: Status) -> set[str]:
        """The states of what it holds and we did not send as a command: a stop, or another's."""
        ours = {order.serial for order in self._orders}
        return {r.state for r in status.receipts if r.serial not in ours and r.state in OPEN_STATES}

    def _start(self, status: Status) -> Place:
        orders = self._open()
        if any(order.name in ("pause", "stop", "free_float") for order in orders):
            raise Unforeseeable("it is coming to rest; try again once it has")
        if status.mode in ("descending", "moored"):
            raise Unforeseeable("it still carries its descent weight")
        # Once a search is resumed, what is left of the second queue no longer counts.
        ahead = [order for order in orders if order.travels and order.during_pause == self.paused]
        if ahead and ahead[-1].course and ahead[-1].course.end:
            return ahead[-1].course.end
        if ahead:
            raise Unforeseeable(f"where {ahead[-1].name} will end is not known; send it after that")
        if status.mode.startswith("cruise"):
            raise Unforeseeable("it is under a bias thrust; stop it first")
        at, limits = (status.north_ft, status.east_ft), (status.min_altitude_ft, status.doppler)
        heading = status.heading if status.held_heading is None else status.held_heading
        return Place(at, status.depth_ft, heading, self._floor, *limits)

    def _rest_of_search(self, point: Point, status: Status) -> list[Corner]:
        held = [order for order in self._open() if order.travels and not order.during_pause]
        courses = [order.course for order in held if order.course]
        if not (self.paused and held):
            raise Unforeseeable("no sonar search is paused")
        # A ladder's corners are its start, and then both ends of each leg. A timed leg has two.
        at = 2 * status.leg - (bool(courses) and courses[0].end is None)
        if len(courses) < len(held) or not 0 < at < len(courses[0].corners):
            raise Unforeseeable(f"what is paused has no known course; {_NO_WAY_BACK}")
        search, *queued = courses
        (first, _), (last, depth) = search.corners[at - 1 : at + 1]
        line = _leg(first, last)
        if search.end is None:
            done = max(
                (r.percent for r in status.receipts if r.serial == held[0].serial), default=0
            )
            rest = Leg(point, line.heading, line.length * (1 - done / 100))
            corners = [(point, depth), (rest.end, depth)]
        elif line.along(point) > line.length + OVERRUN_FT:
            raise Unforeseeable(f"that point is beyond the end of leg {status.leg}; give one on it")
        else:
            corners = [(point, depth), (line.at(line.along(point)), depth), *search.corners[at:]]
        return corners + [corner for course in queued for corner in course.corners]


def _leg(start: Point, end: Point) -> Leg:
    return Leg(start, bearing_to(start, end), math.dist(start, end))


def _is_what_is_paused(orders: list[Order], status: Status) -> bool:
    """Serials begin anew at each dive, so the paused search must also be where ours would be."""
    paused = {receipt.serial for receipt in status.receipts if receipt.state == "paused"}
    search = next((order.course for order in orders if order.serial in paused), None)
    if search is None or (at := status.paused_at) is None:
        return False
    legs = [_leg(one, other) for (one, _), (other, _) in itertools.pairwise(search.corners)]
    nearest = (leg.at(max(0, min(leg.length, leg.along(at)))) for leg in legs)
    return any(math.dist(at, point) <= ON_COURSE_FT for point in nearest)
