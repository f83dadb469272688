"""Supervisory control of AUSS: hand it commands, and follow what it says became of them."""

import functools
from collections.abc import Sequence
from typing import Any

from msgspec.structs import replace

from gateway.sdk import (
    Args,
    BadArgs,
    Command,
    Driver,
    Evidence,
    Failed,
    Goto,
    Job,
    Lazy,
    LocalFrame,
    Pose,
    Refused,
    StopOrder,
    Telemetry,
    TimedOut,
    Waypoint,
    action,
    printable,
)

from . import protocol
from .commands import FORMS, Form
from .geometry import FT_S_PER_KT, METRES_PER_FT
from .itinerary import Itinerary, Order
from .link import Link
from .options import AussOptions
from .protocol import Engineering, FlightRecord, Image, ImagePart, Message, Receipt, Status
from .settling import Settling

STOP, EMERGENCY_STOP = (FORMS[name].write(Args()) for name in ("stop", "free_float"))
LEAST_SILENCE_S = 120.0
MISSED_REPORTS = 6
MAX_QUERIES = 4
"""They need no lease, so they must not be able to fill the vehicle's queue."""
RESCUE_COPIES = 3
"""The supervisor cannot listen for a turn, so what it sends must outlast one of the vehicle's."""
SAFEGUARDS = (
    "battery_limits", "downlink_timeout", "override", "elevator_angle", "obstacle_detection",
    "obstacle_tuning", "fake_obstacle", "fake_obstacle_range",
)  # fmt: skip
"""Settings that change how the vehicle protects itself."""


class Acoustics(Telemetry):
    """How the link is doing, as the surface sees it."""

    stop_unheard: bool
    """A stop has been sent, and the vehicle has yet to acknowledge it."""
    repeats: int


class Auss(Driver):
    options: AussOptions
    baud = protocol.MODEM_BAUD
    framing = protocol.AcousticPackets()
    silence_timeout = LEAST_SILENCE_S
    on_lease_lost = "continue"
    stop_overdue_after = 180.0  # A report can take half a minute, and the hull coasts.
    simulator = Lazy(__package__, "simulator:SimulatedAuss")
    telemetry = (Pose, Status, Engineering, Message, Image, FlightRecord, Acoustics)
    notes = "In its own commands a heading or depth of 0 keeps the present one; north is 360."

    def start(self) -> None:
        self._link = Link(self)
        self._itinerary = Itinerary(self.options)
        self._frame = LocalFrame(*self.options.origin) if self.options.origin else None
        self.pose_origin = self.options.origin
        self._image: Image | None = None
        self._alarm = ""
        self._settling = Settling()
        for form in FORMS.values():
            run = self._halt if form.code in ("STO", "ESP") else self._run
            self.commands[form.name] = Command(
                form.name,
                "query" if form.effect == "reads" else "action",
                functools.partial(run, form),
                form.args,
                form.summary,
                hazardous=form.hazardous,
                moves=form.effect == "moves",
                protective=form.name == "drop_ascent_weights",
                alters=form.name in SAFEGUARDS,
            )

    @action
    async def goto(self, goal: Goto, job: Job) -> dict[str, str] | None:
        """Go to a place by Doppler navigation, after whatever is already queued."""
        return await self._run(FORMS["go"], self._as_go(goal), job)

    def stop(self) -> None:
        self._send_stop(STOP)

    def estop(self) -> None:
        self._send_stop(EMERGENCY_STOP)

    def stop_bytes(self) -> bytes:
        text = EMERGENCY_STOP if self.estopped else self._link.unheard_stop or STOP
        return protocol.pack(protocol.SURFACE, protocol.UNNUMBERED, text) * RESCUE_COPIES

    def insist_on_stop(self, stop: StopOrder) -> None:
        """Nothing more: the link repeats it at each of its turns, until it is acknowledged."""

    def stop_evidence(self, stop: StopOrder) -> Evidence:
        if self._link.unheard_stop is not None:
            return Evidence("unclear", "the vehicle has not acknowledged the stop")
        return self._settling.evidence()

    def check(self, name: str, args: Any) -> None:
        if name == "goto":
            self._as_go(args)
        if (
            name in FORMS
            and FORMS[name].effect == "reads"
            and self._itinerary.queries >= MAX_QUERIES
        ):
            raise Refused(f"{MAX_QUERIES} queries are waiting for the vehicle already")
        status = self._link.status
        if name == "battery_limits" and status and args.cell_shutoff_mv >= status.lowest_cell_mv:
            lowest = f"the lowest cell is at {status.lowest_cell_mv} mV"
            raise Refused(f"cell_shutoff_mv: {lowest}, so this would turn the vehicle off")

    def path(self, name: str, args: Args) -> Sequence[Waypoint] | None:
        if isinstance(args, Goto):
            name, args = "go", self._as_go(args)
        course = self._itinerary.course(name, args)
        if course is None and name == "go":
            # None would let a `goto` pass as a straight line from where the vehicle is now.
            raise Refused("its start or its depth cannot be foreseen yet; let the queue finish")
        if course is None:
            return None
        return [
            Waypoint(north * METRES_PER_FT, east * METRES_PER_FT, depth * METRES_PER_FT)
            for (north, east), depth in course.corners
        ]

    def on_cancel(self, job: Job) -> bool:
        if not self.commands[job.name].moves:
            self.warn(f"if the vehicle has heard {job.name}, only a stop takes it back")
        return False

    def on_frame(self, frame: bytes) -> None:
        packet = protocol.unpack(frame)
        if packet.source != protocol.VEHICLE:
            return  # Our own voice, off the bottom.
        report = protocol.read_uplink(packet.text)
        self._link.hear(report)
        if isinstance(report, ImagePart):
            self._on_image_part(report)
        else:
            self.publish(report)
        if isinstance(report, Status):
            self._on_status(report)

    async def _run(self, form: Form, args: Args, job: Job) -> dict[str, str] | None:
        order = self._itinerary.add(form, args)
        serial = order.serial = self._link.next_serial()
        text = form.write(args)
        try:
            await self._hand_over(order, serial, text)
            receipt = await self._follow(serial, job)
            reply = await self._reply(receipt)
            if receipt.state != "done":
                raise Failed(f"the vehicle {receipt.state} it: {printable(reply)}")
        except Failed as failure:
            if form.effect == "moves" and isinstance(failure, TimedOut):
                self.trip(f"{job.name} may be running, unwatched")
            elif order.travels and self._itinerary.has_travel_after(order):
                self.trip(f"{job.name} failed, so what follows it would start from the wrong place")
            raise
        finally:
            order.followed = False
        job.progress(detail="finished" if job.status == "accepted" else "")
        return {"reply": reply} if reply else None

    async def _hand_over(self, order: Order, serial: int, text: str) -> None:
        def still_meant() -> None:
            if order.travels and self._itinerary.paused and not order.during_pause:
                raise Failed("a pause overtook it, and it would have run in the second queue")

        await self._link.send(
            serial,
            text,
            lambda: self._link.receipt(serial),
            tries=None if order.form.code == "PAU" else self.options.tries,
            before_each=still_meant,
        )

    async def _follow(self, serial: int, job: Job) -> Receipt:
        while receipt := self._link.receipt(serial):
            if receipt.state not in protocol.OPEN_STATES:
                return receipt
            status = self._link.status
            held = receipt.state == "running" and status and status.at_navigation_stop
            job.accepted("at a navigation stop" if held else receipt.state)
            job.progress(receipt.percent / 100)
            await self._next_status()
        raise TimedOut("the vehicle no longer reports on it, and its end was not heard")

    async def _next_status(self) -> None:
        last = self._link.status
        await self.until(lambda: self._link.status is not last)

    async def _reply(self, receipt: Receipt) -> str:
        """If the vehicle's words were lost, ask for them again."""
        replies, serial = self._link.replies, receipt.serial
        if receipt.replied and serial not in replies:
            try:
                await self._link.send(
                    serial,
                    protocol.ENQUIRY,
                    lambda: serial in replies,
                    tries=self.options.tries,
                )
            except Failed:
                raise Failed(f"it ended as {receipt.state}, but its reply was lost") from None
        return replies.get(serial, "")

    async def _halt(self, form: Form, args: Args, job: Job) -> None:
        """A stop as a command, whose status shows when the vehicle has heard and obeyed it."""
        self._send_stop(form.write(args))
        job.sent()
        await self.until(lambda: self._link.unheard_stop is None)
        receipt = await self._follow(self._link.stop_serial, job)
        job.progress(detail="obeyed" if receipt.state == "done" else "a later stop took over")

    def _send_stop(self, text: str) -> None:
        # A later, milder stop must not take the place of an emergency stop that is still unheard.
        self._link.stop(EMERGENCY_STOP if self._link.unheard_stop == EMERGENCY_STOP else text)
        self._publish_link()

    def _as_go(self, goal: Goto) -> Args:
        north, east = goal.north or 0.0, goal.east or 0.0
        if goal.lat is not None and goal.lon is not None:
            if self._frame is None:
                raise Refused("lat and lon need the option `origin`; or give north and east")
            north, east = self._frame.to_metres(goal.lat, goal.lon)
        fields = {
            "north_ft": _in_steps("north", north, METRES_PER_FT, -99_998, 99_998, "m"),
            "east_ft": _in_steps("east", east, METRES_PER_FT, -99_998, 99_998, "m"),
        }
        # Neither may round to 0, which would keep the present depth, or never arrive.
        if goal.depth is not None:
            fields["depth_ft"] = _in_steps("depth", goal.depth, METRES_PER_FT, 0, 20_000, "m") or 1
        if goal.speed is not None:
            step = FT_S_PER_KT * METRES_PER_FT / 10
            fields["speed_tenths_kt"] = _in_steps("speed", goal.speed, step, 0, 100, "m/s") or 1
        return FORMS["go"].args(**fields)

    def _on_status(self, status: Status) -> None:
        self.silence_timeout = max(LEAST_SILENCE_S, MISSED_REPORTS * status.period_s)
        self.heard()
        self._itinerary.update(status)
        if self._link.unheard_stop is not None:
            self._settling.restart()
        self._settling.note(status, self.now)
        north, east = status.north_ft * METRES_PER_FT, status.east_ft * METRES_PER_FT
        lat, lon = self._frame.to_degrees(north, east) if self._frame else (None, None)
        down, speed = status.depth_ft * METRES_PER_FT, status.speed_ft_s * METRES_PER_FT
        self.publish(Pose(north, east, down, status.heading, speed, lat, lon))
        self._publish_link()
        if status.alarm and status.alarm != self._alarm:
            self.warn(f"the vehicle reports: {printable(status.alarm)}")
        self._alarm = status.alarm
        if not status.packets_waiting:
            self._finish_image()

    def _publish_link(self) -> None:
        link = self._link
        unheard = link.unheard_stop is not None and not link.stop_acknowledged()
        self.publish(Acoustics(unheard, link.repeats))

    def _on_image_part(self, part: ImagePart) -> None:
        if self._image and self._image.number != part.image.number:
            self._finish_image()
        self._image = self._image or replace(part.image, packets_lost=part.image.packets)
        self._image.packets_lost -= 1
        if part.index == part.image.packets - 1:
            self._finish_image()

    def _finish_image(self) -> None:
        if self._image:
            self.publish(self._image)
        self._image = None


def _in_steps(name: str, value: float, step: float, low: int, high: int, unit: str) -> int:
    if not low - 0.5 < value / step < high + 0.5:
        allowed = f"{low * step:.1f} to {high * step:.1f} {unit}"
        raise BadArgs(f"{name}: {value:g} is out of range (allowed: {allowed})")
    return round(value / step)
