"""Supervisory control of AUSS: hand it commands, and follow what it says became of them."""

import functools
from collections.abc import Sequence
from typing import Annotated, Any

from gateway.sdk import (
    Args,
    BadArgs,
    Command,
    CourseUnknown,
    Driver,
    Evidence,
    Failed,
    Goto,
    Job,
    Lazy,
    LocalFrame,
    Picture,
    Pose,
    Refused,
    Shapes,
    StopOrder,
    Telemetry,
    TimedOut,
    Waypoint,
    action,
    printable,
    query,
    unit,
)

from . import protocol
from .album import Album
from .commands import FORMS, Form
from .course import Unforeseeable
from .footprint import locate
from .geometry import FT_S_PER_KT, METRES_PER_FT
from .itinerary import Itinerary, Order
from .link import Link
from .options import AussOptions
from .plot import ClearPlot, Mark, Plot, Unmark
from .protocol import (
    Band,
    Engineering,
    FlightRecord,
    Image,
    ImagePart,
    Message,
    Point,
    Receipt,
    Status,
)
from .retrieval import Download, retrieve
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


class Mend(Args):
    first: (
        Annotated[int, unit("", 1, about="by default, the first since the gateway started")] | None
    ) = None
    last: Annotated[int, unit("", 1, about="by default, the newest")] | None = None


class Auss(Driver):
    options: AussOptions
    baud = protocol.MODEM_BAUD
    framing = protocol.AcousticPackets()
    silence_timeout = LEAST_SILENCE_S
    on_lease_lost = "continue"
    stop_overdue_after = 180.0  # A report can take half a minute, and the hull coasts.
    simulator = Lazy(__package__, "simulator:SimulatedAuss")
    telemetry = (
        Pose,
        Status,
        Engineering,
        Message,
        Image,
        FlightRecord,
        Acoustics,
        Picture,
        Shapes,
    )
    notes = "In its own commands a heading or depth of 0 keeps the present one; north is 360."

    def start(self) -> None:
        self._link = Link(self)
        self._itinerary = Itinerary(self, self.options)
        self._frame = LocalFrame(*self.options.origin) if self.options.origin else None
        self.pose_origin = self.options.origin
        self._plot = Plot(self)
        self._album = Album(self, self._plot.cover)
        self._downloads: dict[int, Download] = {}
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

    @action(moves=False)
    async def mend(self, args: Mend, job: Job) -> dict[str, int]:
        """Ask for the packets of images that the link lost, until those images are whole."""
        album, numbers = self._album, self._to_mend(args)
        job.accepted("asking for what is missing")
        gone = await retrieve(
            self._link,
            lambda: album.holes(numbers),
            lambda: album.count_bands(numbers),
            self.options.tries,
        )
        await album.shown()
        if gone:
            newest = max(piece.number for piece in gone)
            raise Failed(f"the vehicle no longer has image {newest}; those after it are whole")
        job.progress(detail="finished")
        return {"images": len(numbers)}

    @action(moves=False, needs_link=False)
    async def mark(self, args: Mark) -> dict[str, int]:
        """Put a target on the plot, by its place or by a pixel of a picture."""
        north, east = map(round, self._place_of(args))
        await self._plot.set_marks({**self._plot.marks, args.label: (north, east)})
        return {"north_ft": north, "east_ft": east}

    @action(moves=False, needs_link=False)
    async def unmark(self, args: Unmark) -> None:
        """Take a mark off the plot."""
        await self._plot.set_marks({k: v for k, v in self._plot.marks.items() if k != args.label})

    @query(needs_link=False)
    def marks(self) -> dict[str, dict[str, int]]:
        """List the marks, in the form that `go` takes."""
        marks = self._plot.marks.items()
        return {name: {"north_ft": round(n), "east_ft": round(e)} for name, (n, e) in marks}

    @action(moves=False, needs_link=False, hazardous=True)
    async def clear_plot(self, args: ClearPlot) -> None:
        """Erase the swaths and footprints, or the marks, as before a new dive."""
        await (self._plot.set_marks({}) if args.layer == "marks" else self._plot.clear_coverage())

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
        if name == "mark":
            self._place_of(args)
        if name == "mend":
            self._to_mend(args)
        self._plot.check(args)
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
        try:
            course = self._itinerary.course(name, args)
        except Unforeseeable as reason:
            # A `goto` whose course is merely unknown could pass as a straight line from here.
            refusal = Refused if name == "go" else CourseUnknown
            raise refusal(f"the course of {name} cannot be foreseen: {reason}") from None
        return [
            Waypoint(north * METRES_PER_FT, east * METRES_PER_FT, depth * METRES_PER_FT)
            for (north, east), depth in course.corners
        ]

    def on_cancel(self, job: Job) -> bool:
        if job.name in FORMS and not self.commands[job.name].moves:
            self.warn(f"if the vehicle has heard {job.name}, only a stop takes it back")
        return False

    def on_frame(self, frame: bytes) -> None:
        packet = protocol.unpack(frame)
        if packet.source != protocol.VEHICLE:
            return  # Our own voice, off the bottom.
        report = protocol.read_uplink(packet.text)
        self._link.hear(report)
        if isinstance(report, Band):
            self._album.add(report)
        elif isinstance(report, ImagePart):
            self._album.add_without_pixels(report)
        elif isinstance(report, FlightRecord) and report.serial in self._downloads:
            self._downloads[report.serial].add(report)
        else:
            self.publish(report)
        if isinstance(report, Status):
            self._on_status(report)

    async def _run(self, form: Form, args: Args, job: Job) -> dict[str, str] | None:
        serial, text = self._link.next_serial(), form.write(args)
        order = self._itinerary.add(form, args, serial)
        if form.name == "send_recorder":
            self._downloads[serial] = Download(self, serial)
        try:
            await self._hand_over(order, serial, text)
            receipt = await self._follow(serial, job)
            reply = await self._link.reply(receipt, self.options.tries)
            if receipt.state != "done":
                raise Failed(f"the vehicle {receipt.state} it: {printable(reply)}")
            if serial in self._downloads:
                await self._complete(self._downloads[serial], reply, job)
        except Failed as failure:
            if form.effect == "moves" and isinstance(failure, TimedOut):
                self.trip(f"{job.name} may be running, unwatched")
            elif order.travels and self._itinerary.has_travel_after(order):
                self.trip(f"{job.name} failed, so what follows it would start from the wrong place")
            raise
        finally:
            order.followed = False
            if serial in self._downloads:
                self._downloads.pop(serial).flush()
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
            await self._link.next_status()
        raise TimedOut("the vehicle no longer reports on it, and its end was not heard")

    async def _complete(self, download: Download, reply: str, job: Job) -> None:
        """The vehicle is done once it has sent the samples, and we are once they have arrived."""
        if (total := protocol.read_recorder_total(reply)) is None:
            raise Failed("the vehicle did not say how much it sent, so some may be missing")
        samples, packets = total
        job.accepted("asking for what is missing")
        try:
            missing = functools.partial(download.missing, packets)
            if await retrieve(self._link, missing, lambda: download.samples, self.options.tries):
                raise Failed("the vehicle no longer has the rest")
        except Failed as failure:
            raise Failed(f"{download.samples} of {samples} samples arrived: {failure}") from None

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

    def _place_of(self, mark: Mark) -> Point:
        if mark.picture is None:
            return mark.north_ft or 0.0, mark.east_ft or 0.0
        if (band := self._album.find(mark.picture)) is None:
            raise BadArgs("picture: there is none of that name; give one such as side_sonar-12")
        try:
            return locate(band, mark.x or 0.0, mark.y or 0.0)
        except ValueError as problem:
            raise BadArgs(str(problem)) from None

    def _to_mend(self, mend: Mend) -> range:
        newest = self._album.newest
        oldest = max(1, newest - protocol.KEPT_IMAGES + 1)
        for name, number in ("first", mend.first), ("last", mend.last):
            if number and not oldest <= number <= newest:
                kept = f"images {oldest} to {newest}" if newest else "no image"
                raise BadArgs(f"{name}: the vehicle has {kept}")
        first, last = mend.first or max(oldest, self._album.first or 1), mend.last or newest
        if mend.last and last < first:
            raise BadArgs(f"last: must not be below first, which is {first}")
        return range(first, last + 1)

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
        self._album.note_status(status)

    def _publish_link(self) -> None:
        link = self._link
        unheard = link.unheard_stop is not None and not link.stop_acknowledged()
        self.publish(Acoustics(unheard, link.repeats))


def _in_steps(name: str, value: float, step: float, low: int, high: int, unit: str) -> int:
    if not low - 0.5 < value / step < high + 0.5:
        allowed = f"{low * step:.1f} to {high * step:.1f} {unit}"
        raise BadArgs(f"{name}: {value:g} is out of range (allowed: {allowed})")
    return round(value / step)
