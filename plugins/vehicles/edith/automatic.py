"""Automatic mode: running the program in memory, whole or step by step (section 8.2)."""

import dataclasses
import functools
import itertools
from collections import deque
from collections.abc import Sequence
from typing import Any

from gateway.sdk import Args, Job, NoArgs, Refused, Waypoint, action, query

from . import telemetry
from .clearance import SPARE_M
from .commands import Count, MoveToPoint
from .correction import Correction
from .itinerary import Itinerary, Mark, Stage
from .joystick import JoystickMode
from .language import Exchange, JointMove, Line, Pause, Switch
from .machine import UNITS
from .manual import thinned
from .planning import NO_SHIFT, Places, Plan, Recipe
from .protocol import PERIOD_S, SILENCE_S, Verb
from .routes import FLANGE_SPEED_M_S, JOINT_SPEED, require_clear, seconds_along

RUNS = ("repeat", "resume", "step")


class AutomaticMode(JoystickMode):
    def start(self) -> None:
        super().start()
        self.plan: Plan | None = None
        self.mark = Mark()
        self.back_to: int | None = None
        """Where a run backwards was going, if it has not arrived."""
        self.shift = NO_SHIFT
        self.stages: list[Stage] = []
        """Of the latest run."""
        self.correction: Correction | None = None
        """Of the run that is under way."""
        self.planners |= {"align": self._plan_alignment, "move_to_point": self._plan_point}
        self.after(0, self.report_program)

    def check(self, name: str, args: Args) -> None:
        super().check(name, args)
        if name in RUNS:
            self.require_idle()
            self.require_sound()
            self._stages(name, args)

    def path(self, name: str, args: Args) -> Sequence[Waypoint] | None:
        if name not in RUNS:
            return super().path(name, args)
        mark, stages = self._stages(name, args)
        rows = thinned(stretch for stage in stages for stretch in stage.route)
        return self.waypoints(rows, complex(*mark.correction))

    def on_parked(self) -> None:
        if self.plan and self.mark.going:
            self.move_mark(self.itinerary.mark)

    @property
    def travelling(self) -> bool:
        """Also between runs, as in a program's pause, since the next run is planned already."""
        return super().travelling or self.activity in RUNS

    @property
    def cursor(self) -> int:
        return self.mark.cursor

    @property
    def loaded(self) -> Plan:
        if self.plan is None:
            raise Refused("no program is in memory; load or teach one")
        return self.plan

    @property
    def itinerary(self) -> Itinerary:
        return Itinerary(self.loaded, self.mark, self.router, self.origin, self.trail)

    def adopt(self, plan: Plan | None, mark: Mark, back_to: int | None = None) -> None:
        self.plan, self.mark, self.back_to = plan, mark, back_to
        docks = bool(plan and plan.docks)
        for name in RUNS:  # A program must not be a way around the confirmation of `dock`.
            self.commands[name] = dataclasses.replace(self.commands[name], hazardous=docks)
        self.report_program()

    def move_mark(self, mark: Mark) -> None:
        before, self.mark = self.mark, mark
        if mark.cursor != before.cursor or (mark != before and not mark.going):
            self.report_program()

    def report_program(self) -> None:
        plan = self.plan
        self.publish_state(
            telemetry.Program(
                name=plan.texts.name if plan else None,
                steps=len(plan.legs) if plan else 0,
                cursor=self.cursor,
                shiftable=bool(plan and plan.shiftable),
                offset=self.shift,
                correction=self.mark.correction,
            ),
            needs_link=False,
        )

    def wanted_correction(self) -> complex:
        """Metres a second, north + i east."""
        return 0j

    @action
    async def repeat(self, args: NoArgs, job: Job) -> dict[str, Any]:
        """Run the program from its start, where the boom must be."""
        return await self._run_program(args, job)

    @action
    async def resume(self, args: NoArgs, job: Job) -> dict[str, Any]:
        """Run the program on from the cursor, after a halt, a pause or a skip.

        After a `step` backwards that was broken off, it finishes that.
        """
        return await self._run_program(args, job)

    @action
    async def step(self, args: Count, job: Job) -> dict[str, Any]:
        """Run some steps. Backwards, moves are retraced, and outputs and pauses are passed over."""
        return await self._run_program(args, job)

    @action
    async def align(self, args: NoArgs, job: Job) -> None:
        """Move to the start of the step at the cursor: back along that step, or else by joint."""
        await self.carry_out(args, job)
        self.back_to = None
        self.move_mark(Mark(self.itinerary.mark.cursor))

    @action
    async def move_to_point(self, wanted: MoveToPoint, job: Job) -> None:
        """Move to a point of the program's list."""
        await self.carry_out(wanted, job)

    @action(moves=False, needs_link=False)
    def skip(self, wanted: Count) -> dict[str, int]:
        """Move the cursor, and not the boom. It stops at either end of the program."""
        self.require_idle()
        cursor = min(max(self.cursor + wanted.count, 0), len(self.loaded.legs))
        if cursor != self.cursor:
            self.back_to = None
            self.move_mark(Mark(cursor, correction=self.mark.correction))
        return {"cursor": cursor}

    @query(needs_link=False)
    def listing(self) -> dict[str, str]:
        """The steps of the program in memory, numbered, with a mark at the cursor."""
        lines = [f"{n:4} {leg.step.text}" for n, leg in enumerate(self.loaded.legs, 1)]
        lines.insert(self.cursor, "   > cursor")
        return {"steps": "\n".join([f"     start {self.loaded.program.start}", *lines])}

    async def _run_program(self, args: Args, job: Job) -> dict[str, Any]:
        with self.busy_with(job.name):
            await self.come_to_rest()
            mark, self.stages = self._stages(job.name, args)
            backwards = self.stages and self.stages[-1].going < 0
            self.back_to = self.stages[-1].cursor_after if backwards else None
            self.move_mark(mark)
            for moves, group in itertools.groupby(self.stages, lambda stage: bool(stage.route)):
                if moves:
                    await self._run_moves(list(group), job)
                    continue
                for stage in group:
                    await self._run_still(stage, job)
            self.back_to = None
        result: dict[str, Any] = {"cursor": self.cursor, "steps": len(self.loaded.legs)}
        return result | ({"correction": self.mark.correction} if any(self.mark.correction) else {})

    async def _run_still(self, stage: Stage, job: Job) -> None:
        self._tell(stage, 0.0, job)
        match stage.step.order if stage.going > 0 else None:
            case Switch(number, on):
                await self.request(Verb.OUTPUT, number - 1, on)
            case Pause(seconds):
                await self.sleep(seconds or 0)
            case Exchange(unit):
                self.docking = unit
                self.report_program()  # So that a restart expects the new unit.
                try:
                    await self.dock_unit(UNITS.index(unit))
                finally:
                    self.docking = None
        self.move_mark(Mark(stage.cursor_after, 0.0, 0, self.mark.correction, self.origin))

    async def dock_unit(self, code: int) -> None:
        await self.request(Verb.DOCK, code)
        await self.until(lambda: self.machine.unit == UNITS[code], 1.0, "the new work unit")

    async def _run_moves(self, stages: list[Stage], job: Job) -> None:
        plan, shift = self.loaded, self.mark.correction
        route = self.itinerary.joined(stages[0].route, shift)
        require_clear(self.router, route[: len(route) - len(stages[0].route)], -SPARE_M)
        stages = [stages[0]._replace(route=route), *stages[1:]]
        owners = [(stage, index) for stage in stages for index in range(len(stage.route))]
        correction = Correction(
            self.router, plan.frozen or 0, complex(*shift), self.wanted_correction
        )
        unconfirmed: deque[tuple[float, Mark]] = deque()

        @functools.lru_cache(maxsize=1)
        def lengths(at: int) -> list[float]:
            stage, index = owners[at]
            return [float(seconds_along(s.knots, self.machine)[-1]) for s in stage.route[index:]]

        def progress(at: int, fraction: float) -> None:
            stage, length = owners[at][0], plan.legs[owners[at][0].at].track.length
            left = min(sum(lengths(at)) - fraction * lengths(at)[0], length)
            self._tell(stage, 1 - left / max(length, 1e-9), job)
            along = length - left if stage.going > 0 else left
            shift = correction.shift.real, correction.shift.imag
            mark = Mark(stage.at, along, stage.going, shift, growing=bool(correction.rate))
            if self.open_run is None:
                self.move_mark(mark)
            # The mark must never be ahead of the boom, or `resume` would leave something out.
            unconfirmed.append((self.now, mark))
            while unconfirmed[0][0] < self.confirmed_at - SILENCE_S - PERIOD_S:
                self.move_mark(unconfirmed.popleft()[1])

        self.correction = correction
        try:
            whole = [stretch for stage in stages for stretch in stage.route]
            await self.follow(whole, job, progress, correction=correction)
        finally:
            self.correction = None
        shift = correction.shift.real, correction.shift.imag
        self.move_mark(Mark(stages[-1].cursor_after, 0.0, 0, shift, self.origin))

    def _tell(self, stage: Stage, fraction: float, job: Job) -> None:
        plan, step = self.loaded, stage.step
        self.doing = f"{job.name} {plan.texts.name} line {step.line}"
        done = stage.at + (fraction if stage.going > 0 else 1 - fraction)
        job.progress(round(done / len(plan.legs), 2), f"step {stage.at + 1}: {step.text}")

    # Planning. Nothing below changes anything.

    def _stages(self, name: str, args: Args) -> tuple[Mark, list[Stage]]:
        itinerary = self.itinerary
        if name == "resume" and self.back_to is not None:
            return itinerary.back_to(self.back_to)
        if not isinstance(args, Count):
            return itinerary.from_start() if name == "repeat" else itinerary.forwards()
        return (
            itinerary.backwards(-args.count) if args.count < 0 else itinerary.forwards(args.count)
        )

    def _plan_alignment(self, _: NoArgs) -> Recipe:
        return Recipe(self.itinerary.alignment())

    def _plan_point(self, wanted: MoveToPoint) -> Recipe:
        places = Places(self.loaded.points, self.frames_for(wanted.tool, wanted.frame), self.shift)
        if wanted.straight:
            line = Line((wanted.name,), FLANGE_SPEED_M_S, 0, self.frozen, wanted.tool, wanted.frame)
            return Recipe(functools.partial(places.route, here=self.origin, order=line))
        if any(self.shift):
            raise Refused("a move by joint cannot be shifted; set the offset to zero")
        order = JointMove(wanted.name, {}, JOINT_SPEED)
        return Recipe(places.route(self.router, self.origin, order))
