"""Keeping the trail and the program's cursor through a restart. Nothing here moves the boom."""

import math
from typing import Literal

from gateway.sdk import Failed, Refused

from .defining import Defining
from .itinerary import Itinerary
from .memory import FILE, Bookmark, Memory, digest, pack, read_memory, write_memory
from .planning import Plan

SAVE_PERIOD_S = 0.2
EDITS = ("load", "teach", "offset", "an edit")
AHEAD_S = 0.6
"""Of a planned path, beyond its rest point: it covers the time until the next save is on disk."""


class Remembering(Defining):
    def start(self) -> None:
        super().start()
        self._recalled = False
        self._reloading: Bookmark | None = None
        self._saved: object = None
        self._saved_at = -math.inf
        self._digest: tuple[Plan | None, str] = None, ""

    @property
    def loaded(self) -> Plan:
        if self.plan is None and self._reloading:
            raise Refused("the program is being loaded again after a restart; wait for it")
        return super().loaded

    def on_parked(self) -> None:
        if not self._recalled:
            self._recall()
        super().on_parked()
        self._remember()

    def on_set_point(self, first: bool) -> None:
        if first or self.now - self._saved_at >= SAVE_PERIOD_S:
            self._remember()

    def report_program(self) -> None:
        super().report_program()
        if self._recalled and self.parked:
            self._remember()

    def _remember(self) -> None:
        trail, bookmark, status = self.trail, self._bookmark(), self.status
        motion: Literal["parked", "path", "stick"] = "parked"
        if self.open_run is not None and self.entry:
            corrected = self.correction and self.correction.shift
            motion = "path" if self.entry.foreseen and not corrected else "stick"
            trail = trail.copy()
            self.entry.put_on(trail, AHEAD_S)
        elif not self.parked:
            return
        run = status.run if self.open_run is None else self.open_run
        gist = status.unit, run, motion, status.set_point, len(trail), bookmark, self.docking
        if motion == "parked" and gist == self._saved:
            return
        if trail or bookmark:
            stretches = pack(trail.stretches)
            memory = Memory(1, *gist[:4], stretches, trail.contact, bookmark, self.docking)
            self.store.write(FILE, write_memory(memory))
        elif FILE in self.store.names():
            self.store.delete(FILE)
        self._saved, self._saved_at = gist, self.now

    def _bookmark(self) -> Bookmark | None:
        plan, pace = self.plan, self.pace
        if plan is None:
            return self._reloading
        if self._digest[0] is not plan:
            self._digest = plan, digest(plan.texts)
        program, overrides = (plan.texts.name, self._digest[1]), (pace.override, pace.acceleration)
        return Bookmark(*program, self.mark, self.shift, *overrides, self.back_to)

    def _recall(self) -> None:
        try:
            if text := self.store.read(FILE):
                memory, stretches = read_memory(text, self.machine, self.status)
                self.trail.restore(stretches, memory.contact)
                self.trail.settle(self.origin)
                if memory.bookmark and self.plan is None:
                    self._reloading = memory.bookmark
                    self.spawn(self._reload(memory.bookmark), detached=True)
        except (ValueError, Failed) as error:
            self.warn(f"the trail and the cursor from before the restart are dropped: {error}")
        self._recalled = True

    async def _reload(self, bookmark: Bookmark) -> None:
        router, origin, trail, shift = self.router, self.origin, self.trail, self.shift
        try:
            texts = self._stored(bookmark.name)
            plan = await self._planned(texts, bookmark.shift)
            changed = {digest(texts), digest(self._stored(bookmark.name))} != {bookmark.digest}
            if changed or not _fits(bookmark, plan):
                raise Refused("its files have changed on disk")
        except (Refused, Failed) as error:
            self.warn(f"{bookmark.name} is not back in memory after the restart: {error}")
            return
        finally:
            self._reloading = None
        # What the operator has asked for since then comes first.
        if self.plan is None and self.shift == shift and self.activity not in EDITS:
            self.shift, self.inherited = bookmark.shift, True
            self.pace.override = min(self.pace.override, bookmark.override)
            self.pace.acceleration = min(self.pace.acceleration, bookmark.acceleration)
            mark = Itinerary(plan, bookmark.mark, router, origin, trail).mark
            self.adopt(plan, mark, bookmark.back_to)


def _fits(bookmark: Bookmark, plan: Plan) -> bool:
    cursor, along = bookmark.mark[:2]
    lengths = [*(leg.track.length + 1e-6 if leg.route else 0.0 for leg in plan.legs), 0.0]
    return cursor < len(lengths) and along <= lengths[cursor]
