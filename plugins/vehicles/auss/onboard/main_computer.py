"""The main computer's sort and execute tasks: two queues, and the commands that skip them."""

import inspect
from collections import deque
from collections.abc import Iterable
from typing import Any, NamedTuple

from gateway.sdk import Failed, Task, Turns

from ..commands import Form, parse
from ..commands.form import SKIP_THE_QUEUE
from ..protocol import OPEN_STATES, RESEND, Point, read_pieces, write_pieces
from . import manoeuvres, surveys, utilities
from .ledger import Entry
from .systems import Systems, Work

QUEUE_LENGTH = 16
HANDLERS = manoeuvres.HANDLERS | surveys.HANDLERS | utilities.HANDLERS
_NEED_THE_GYRO = ("HEA", "HOV", "GDR", "GGO", "SLS", "MOS", "RES")
_NEED_THE_DOPPLER = ("ALT", "HOV", "GGO", "MOS", "RES")
"""The report says so of `ALT`; the others steer by the Doppler."""


def _steers(form: Form) -> bool:
    return form.code in (*_NEED_THE_GYRO, "ALT", "DEP", "MAN") or form.name == "thrust_test"


class Paused(NamedTuple):
    at: Point
    queue: deque[Work]
    """The first queue, with the search at its head."""


class MainComputer:
    def __init__(self, ship: Systems) -> None:
        self._ship, self._ledger = ship, ship.ledger
        self._queue: deque[Work] = deque()
        self._utility_turns = Turns()
        self._executor: Task | None = None
        self.running: Work | None = None
        self.paused: Paused | None = None
        self._restart(None)

    def receive(self, serial: int, text: str) -> None:
        """One string, which runs whole or not at all."""
        self._ship.modem.answer()
        if self._ledger.repeat(serial) or not text:
            return
        entry = self._ledger.open(serial)
        try:
            if text.startswith(f"{RESEND},") and text.endswith(";"):
                gone = self._ship.archive.resend(read_pieces(text[len(RESEND) + 1 : -1]))
                self._ledger.mark(entry, "done", write_pieces(gone))
                return
            works = self._sort(text, entry)
        except (ValueError, Failed) as problem:
            self._ledger.mark(entry, "rejected", ascii(str(problem))[1:-1][:200])
            return
        for work in works:
            match work.form.code:
                case "STO" | "ESP":
                    self.stop(work, emergency=work.form.code == "ESP")
                case "PAU":
                    self._pause(work)
                case "SPU":
                    self._ship.station.spawn(self._run_utility(work))
                case "CON":  # Ours: in the queue it would wait behind the search that awaits it.
                    self._ship.at_navigation_stop = False
                    self._end(work)
                case _:
                    self._queue.append(work)

    def stop(self, work: Work | None, *, emergency: bool, reason: str = "") -> None:
        ship = self._ship
        dropped = [*filter(None, [self.running]), *self._queue]
        if emergency and self.paused:
            dropped, self.paused = [*dropped, *self.paused.queue], None
        self._abort(dropped, reason or ("an emergency stop" if emergency else "a stop"))
        self._queue = deque()
        if emergency:
            ship.helm.float_free()
        self._restart(work)
        ship.channel.tell("ABG")

    def _sort(self, text: str, entry: Entry) -> list[Work]:
        *commands, rest = text.split(";")
        if rest or not commands:
            raise ValueError("a command must end with a semicolon")
        works = [Work(*parse(command), entry, False) for command in commands]
        works[-1].last_of_string = True
        to_queue = [work for work in works if work.form.code not in (*SKIP_THE_QUEUE, "CON")]
        if to_queue and len(self._queue) + len(to_queue) > QUEUE_LENGTH:
            raise Failed("the queue is full")
        doppler = self._ship.hull.doppler
        for work in [*self._queue, *works]:
            doppler = work.args.on if work.form.code == "DOP" else doppler
            if work.entry is entry:
                self._require_sensors(work.form, work.args, doppler)
                self._require_state(work.form.code)
                self._require_headway(work.form, work.args)
        return works

    def _require_sensors(self, form: Form, args: Any, doppler: bool) -> None:
        if not getattr(args, "on", True):
            return
        ladder = form.code == "SLS" and not args.leg_minutes
        if not doppler and (ladder or form.code in _NEED_THE_DOPPLER):
            raise Failed("the Doppler is off")
        if form.code in _NEED_THE_GYRO and not self._ship.hull.gyro:
            raise Failed("the gyrocompass is off")
        if _steers(form) and self._ship.hull.ascending:
            raise Failed("the ascent weights have gone")

    def _require_state(self, code: str) -> None:
        if code == "PAU" and not (self.running and self.running.form.code == "SLS"):
            raise Failed("no sonar search is running")
        if code == "SLS" and self.paused:
            raise Failed("a sonar search is paused")
        if code == "RES" and not self.paused:
            raise Failed("no sonar search is paused")
        if code == "CON" and not self._ship.at_navigation_stop:
            raise Failed("it is not at a navigation stop")

    def _require_headway(self, form: Form, args: Any) -> None:
        """Refusing the setting spares a search that may have run for hours."""
        if form.name in ("search_speed", "quiet_search") and not args.speed_tenths_ft_s:
            applies = args.on if form.name == "quiet_search" else args.mode != "automatic"
            if applies and self.running and self.running.form.code == "SLS":
                raise Failed("at a speed of 0 the search would never end; `pause` holds it")

    def _pause(self, work: Work) -> None:
        search, ship = self.running, self._ship
        if search is None or self.paused:  # A stop or a pause came earlier in the same string.
            self._abort([work], "no sonar search is running")
            return
        self.paused = Paused(ship.hull.position, deque([search, *self._queue]))
        self._ledger.mark(search.entry, "paused")
        self._queue = deque()
        self._restart(work)
        ship.channel.tell("PAS")

    def _resume(self, work: Work) -> None:
        if self.paused is None:
            raise Failed("no sonar search is paused")
        search = self.paused.queue[0]
        self._require_sensors(search.form, search.args, self._ship.hull.doppler)
        surveys.require_searchable(self._ship, search)
        self._abort(self._queue, "resume cleared the second queue")
        self._queue, self.paused = self.paused.queue, None
        self._queue[0].resume_at = work.args.north_ft, work.args.east_ft

    def _restart(self, halt: Work | None) -> None:
        if self._executor:
            self._executor.cancel()
        self._executor = self._ship.station.spawn(self._execute(halt))

    async def _execute(self, halt: Work | None) -> None:
        """Come to rest for a stop or a pause, and then work through the queue."""
        helm, self.running = self._ship.helm, halt
        if halt:
            self._ledger.mark(halt.entry, "running")
            if halt.form.code != "ESP":
                helm.stop_here()
                if helm.mode != "floating":
                    await helm.brake()
                helm.stop_here()
            self._end(halt)
        while True:
            self.running = None
            await self._ship.station.until(lambda: self._queue)
            work = self.running = self._queue.popleft()
            if work.entry.state in OPEN_STATES:
                await self._run(work)

    async def _run(self, work: Work) -> None:
        self._ledger.mark(work.entry, "running")
        try:
            self._require_sensors(work.form, work.args, self._ship.hull.doppler)
            if _steers(work.form) and self._ship.hull.weighted:
                raise Failed("it still carries its descent weight")
            if work.form.code == "RES":
                self._resume(work)
                reply = None
            else:
                reply = HANDLERS.get(work.form.name, utilities.remember)(self._ship, work)
            self._end(work, await reply if inspect.iscoroutine(reply) else reply)
        except Failed as failure:
            self._abort([work], str(failure))

    async def _run_utility(self, work: Work) -> None:
        async with self._utility_turns:
            try:
                await self._ship.channel.complete("SPU", *work.fields)
                self._end(work, self._ship.sensors.outcome())
            except Failed as failure:
                self._abort([work], str(failure))

    def _end(self, work: Work, reply: str | None = None) -> None:
        self._ledger.mark(work.entry, "done" if work.last_of_string else "running", reply or "")

    def _abort(self, works: Iterable[Work], reason: str) -> None:
        for work in works:
            self._ledger.mark(work.entry, "aborted", reason)
