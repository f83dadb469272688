"""Automatic mode: running the program in memory, whole or step by step (section 8.2)."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

from gateway.sdk import Args, Job, NoArgs, Refused, action, query

from . import telemetry
from .commands import Count, MoveToPoint
from .language import JointMove, Line, Pause, Switch
from .machine import Configuration
from .manual import ManualMode
from .planning import NO_SHIFT, Leg, Places, Plan, rest_of
from .protocol import Verb
from .routes import FLANGE_SPEED_M_S, JOINT_SPEED, Stretch

JOINING_SPEED = 0.1


class Stage(NamedTuple):
    """One step as it will be run, forwards or backwards."""

    at: int
    """The cursor while it runs."""
    leg: Leg
    cursor_after: int


class AutomaticMode(ManualMode):
    def start(self) -> None:
        super().start()
        self.plan: Plan | None = None
        self.cursor = 0
        """How many steps lie behind the boom. It may be part of the way along the next."""
        self.shift = NO_SHIFT
        self._itineraries: dict[str, Callable[[Any], list[Stage]]] = {
            "repeat": lambda _: self._forwards(0, None, midway=False),
            "resume": lambda _: self._forwards(self.cursor, None),
            "step": self._steps,
        }
        self.planners |= {name: self._route_of(name) for name in self._itineraries}
        self.planners |= {"align": self._plan_alignment, "move_to_point": self._plan_point}
        self.after(0, self.report_program)

    @property
    def loaded(self) -> Plan:
        if self.plan is None:
            raise Refused("no program is in memory; load or teach one")
        return self.plan

    def require_its_unit(self) -> Plan:
        plan = self.loaded
        if plan.program.unit != self.machine.unit:
            raise Refused(
                f"{plan.texts.name}.program is for the work unit {plan.program.unit}, "
                f"but the work unit is {self.machine.unit}"
            )
        return plan

    def report_program(self) -> None:
        plan = self.plan
        self.publish_state(
            telemetry.Program(
                name=plan.texts.name if plan else None,
                steps=len(plan.legs) if plan else 0,
                cursor=self.cursor,
                shiftable=bool(plan and plan.shiftable),
                offset=self.shift,
            ),
            needs_link=False,
        )

    @action
    async def repeat(self, args: NoArgs, job: Job) -> dict[str, int]:
        """Run the program from its start, where the boom must be."""
        return await self._run_program(args, job)

    @action
    async def resume(self, args: NoArgs, job: Job) -> dict[str, int]:
        """Run the program on from the cursor, after a halt, a pause or a skip."""
        return await self._run_program(args, job)

    @action
    async def step(self, args: Count, job: Job) -> dict[str, int]:
        """Run some steps. Backwards, moves are retraced, and outputs and pauses are passed over."""
        return await self._run_program(args, job)

    @action
    async def align(self, args: NoArgs, job: Job) -> None:
        """Move by joint to where the program expects the boom at the cursor."""
        await self.carry_out(args, job)

    @action
    async def move_to_point(self, wanted: MoveToPoint, job: Job) -> None:
        """Move to a point of the program's list."""
        await self.carry_out(wanted, job)

    @action(moves=False, needs_link=False)
    def skip(self, wanted: Count) -> dict[str, int]:
        """Move the cursor, and not the boom. It stops at either end of the program."""
        self.require_idle()
        self.move_cursor(min(max(self.cursor + wanted.count, 0), len(self.loaded.legs)))
        return {"cursor": self.cursor}

    @query(needs_link=False)
    def listing(self) -> dict[str, str]:
        """The steps of the program in memory, numbered, with a mark at the cursor."""
        lines = [f"{n:4} {leg.step.text}" for n, leg in enumerate(self.loaded.legs, 1)]
        lines.insert(self.cursor, "   > cursor")
        return {"steps": "\n".join([f"     start {self.loaded.program.start}", *lines])}

    def move_cursor(self, cursor: int) -> None:
        if cursor != self.cursor:
            self.cursor = cursor
            self.report_program()

    async def _run_program(self, args: Args, job: Job) -> dict[str, int]:
        with self.busy_with(job.name):
            await self.come_to_rest()
            stages = self._itineraries[job.name](args)
            for moves, group in itertools.groupby(stages, lambda stage: bool(stage.leg.route)):
                if moves:
                    await self._run_moves(list(group), job)
                    continue
                for stage in group:
                    self._begin(stage, 0.0, job)
                    order = stage.leg.step.order
                    if stage.cursor_after > stage.at and isinstance(order, Switch):
                        await self.request(Verb.OUTPUT, order.number - 1, order.on)
                    elif stage.cursor_after > stage.at and isinstance(order, Pause):
                        await self.sleep(order.seconds or 0)
                    self.move_cursor(stage.cursor_after)
        return {"cursor": self.cursor, "steps": len(self.loaded.legs)}

    async def _run_moves(self, stages: list[Stage], job: Job) -> None:
        owners = [stage for stage in stages for _ in stage.leg.route]
        route = [stretch for stage in stages for stretch in stage.leg.route]
        await self.follow(route, job, lambda at, done: self._begin(owners[at], done, job))
        self.move_cursor(stages[-1].cursor_after)

    def _begin(self, stage: Stage, fraction: float, job: Job) -> None:
        plan, step = self.loaded, stage.leg.step
        self.move_cursor(stage.at)
        self.doing = f"{job.name} {plan.texts.name} line {step.line}"
        done = stage.at + (fraction if stage.cursor_after > stage.at else 1 - fraction)
        job.progress(round(done / len(plan.legs), 2), f"step {stage.at + 1}: {step.text}")

    # Planning. Nothing below changes anything.

    def _route_of(self, name: str) -> Callable[[Args], list[Stretch]]:
        return lambda args: [s for stage in self._itineraries[name](args) for s in stage.leg.route]

    def _steps(self, wanted: Count) -> list[Stage]:
        if wanted.count < 0:
            return self._backwards(-wanted.count)
        return self._forwards(self.cursor, wanted.count)

    def _forwards(self, first: int, count: int | None, *, midway: bool = True) -> list[Stage]:
        plan = self.require_its_unit()
        stages = []
        for index, leg in list(enumerate(plan.legs))[first:][:count]:
            stages.append(Stage(index, leg, index + 1))
            if leg.step.order == Pause(None):
                break
        if not stages:
            raise Refused("no step lies ahead of the cursor")
        left = rest_of(stages[0].leg.route, self.origin, self.machine) if midway else None
        if left is None:
            self._require_at(plan.rests[first], first)
        else:
            stages[0] = stages[0]._replace(leg=stages[0].leg._replace(route=left))
        return self._joined(stages)

    def _backwards(self, count: int) -> list[Stage]:
        plan, cursor = self.require_its_unit(), self.cursor
        stages = [
            Stage(index, Leg(leg.step, [stretch.backwards() for stretch in leg.route[::-1]]), index)
            for index, leg in reversed(list(enumerate(plan.legs[: cursor + 1])))
        ]
        if cursor < len(plan.legs):
            begun = stages.pop(0)
            left = rest_of(begun.leg.route, self.origin, self.machine)
            if left and self._misplaced(plan.rests[cursor]):
                begun = begun._replace(leg=begun.leg._replace(route=left))
                return self._joined([begun, *stages][:count])
        if not stages:
            raise Refused("no step lies behind the cursor")
        self._require_at(plan.rests[cursor], cursor)
        return self._joined(stages[:count])

    def _joined(self, stages: list[Stage]) -> list[Stage]:
        """Add the short way from where the boom is onto the first move."""
        for at, stage in enumerate(stages):
            if route := stage.leg.route:
                join = self.router.by_joint(self.origin, route[0].backwards().end, JOINING_SPEED)
                if self.machine.seconds_apart(self.origin, join.end) > 1e-4:
                    stages[at] = stage._replace(leg=stage.leg._replace(route=[join, *route]))
                break
        return stages

    def _misplaced(self, expected: Configuration) -> list[str]:
        return [
            f"{axis.name} is at {at:.3f} and not {wanted:.3f}"
            for axis, at, wanted in zip(self.machine.axes, self.origin, expected, strict=True)
            if abs(at - wanted) > axis.tolerance
        ]

    def _require_at(self, expected: Configuration, index: int) -> None:
        if wrong := self._misplaced(expected):
            plan = self.loaded
            line = plan.legs[index - 1].step.line if index else plan.program.start_line
            advice = "align" if index == self.cursor else f"skip count=-{self.cursor}, then align"
            raise Refused(
                f"{plan.texts.name}.program line {line}: the boom is not there "
                f"({', '.join(wrong)}); move it there, or send {advice}"
            )

    def _plan_alignment(self, _: NoArgs) -> list[Stretch]:
        end = self.require_its_unit().rests[self.cursor]
        return [self.router.by_joint(self.origin, end, JOINT_SPEED)]

    def _plan_point(self, wanted: MoveToPoint) -> list[Stretch]:
        places = Places(self.router, self.loaded.points, self.shift)
        if wanted.straight:
            return places.route(Line((wanted.name,), FLANGE_SPEED_M_S, 0, self.frozen), self.origin)
        if any(self.shift):
            raise Refused("a move by joint cannot be shifted; set the offset to zero")
        return places.route(JointMove(wanted.name, {}, JOINT_SPEED), self.origin)
