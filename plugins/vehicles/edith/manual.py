"""Manual mode: single moves and backtracking."""

import contextlib
import functools
import math
from collections.abc import Callable, Generator, Iterable, Sequence
from typing import Any

import numpy as np

from gateway.sdk import Args, Job, Refused, Waypoint, action

from .clearance import SPARE_M
from .commands import Backtrack, Freeze, MoveJoints, MoveTo, Override, joint_values
from .correction import Corrected, Correction
from .follower import Follower, Source
from .language import FRAMES_FILE
from .link import Entry, Link
from .machine import BOOM, YAWS
from .planning import Recipe, checked_route, plan_move
from .routes import Stretch, all_knots, seconds_along
from .trail import Trail

KNOTS_A_WAYPOINT = 8
# The most that is worked out in the loop that answers a stop. More goes to the computing process.
QUICK_DISTANCES = 15_000
QUICK_LINE_S = 10.0


class ManualMode(Link):
    def start(self) -> None:
        super().start()
        self.planners: dict[str, Callable[[Any], Recipe]] = {
            "move_joints": self._plan_joints,
            "move_to": self._plan_move,
            "backtrack": self._plan_way_back,
        }
        """Each single move's recipe from `origin`. It serves `check`, `path` and the run."""

    def check(self, name: str, args: Args) -> None:
        if name in self.planners:
            self.require_idle()
            self.require_sound()
            recipe = self.planners[name](args)
            sketch = recipe.route(self.router.sketching())
            knots, tool = all_knots(sketch), sketch[0].tool
            self.router.clearance.glance(knots, tool, QUICK_DISTANCES, recipe.spare)

    def path(self, name: str, args: Args) -> Sequence[Waypoint] | None:
        if name not in self.planners:
            return None
        recipe = self.planners[name](args)
        sketch = recipe.route(self.router.sketching())
        return self.waypoints(all_knots(sketch) if callable(recipe.source) else thinned(sketch))

    def waypoints(self, rows: Iterable[Any], shift: complex = 0j) -> list[Waypoint]:
        booms = np.array([row[: len(BOOM)] for row in rows]).reshape(-1, len(BOOM))
        flanges = self.kinematics.flanges(booms).tolist()
        return [Waypoint(north + shift.real, east + shift.imag, z) for north, east, z in flanges]

    def frames_for(self, *names: str | None) -> str:
        """The text of the operator's tools and frames, if any of them is named."""
        return (self.store.read(FRAMES_FILE) or "") if any(names) else ""

    @property
    def travelling(self) -> bool:
        """Also before the run opens, since it is planned already."""
        return super().travelling or self.activity in self.planners

    # Moves.

    @action
    async def move_joints(self, wanted: MoveJoints, job: Job) -> None:
        """Move joints to positions, all starting and ending together."""
        await self.carry_out(wanted, job)

    @action
    async def move_to(self, wanted: MoveTo, job: Job) -> None:
        """Move the flange in straight lines, through any via points, with one yaw joint frozen."""
        await self.carry_out(wanted, job)

    @action
    async def backtrack(self, wanted: Backtrack, job: Job) -> None:
        """Go back along the path just travelled."""
        await self.carry_out(wanted, job, retracing=True)

    async def carry_out(self, args: Args, job: Job, *, retracing: bool = False) -> None:
        with self.busy_with(job.name):
            await self.come_to_rest()
            route = await self._checked(self.planners[job.name](args))

            def progress(index: int, fraction: float) -> None:
                job.progress(round((index + fraction) / len(route), 2))

            await self.follow(route, job, progress, retracing=retracing)

    async def follow(
        self,
        route: Sequence[Stretch],
        job: Job,
        progress: Callable[[int, float], object],
        *,
        retracing: bool = False,
        correction: Correction | None = None,
    ) -> None:
        """Travel a route in one run. `progress` is told the stretch, and how much of it is done."""
        index: int
        follower: Follower
        source: Source
        trail_length = len(self.trail)

        def put_on(trail: Trail, ahead: float) -> None:
            if retracing:
                trail.retract(trail_length - index, follower.knots_passed)
            else:
                trail.extend(source.covered(ahead))

        def followers() -> Generator[Source, None, None]:
            nonlocal index, follower, source
            for index, stretch in enumerate(route):
                source = follower = Follower(stretch, self.router, self.pace)
                if correction:
                    source = Corrected(follower, stretch, correction, last=index == len(route) - 1)
                progress(index, 0.0)
                with self.entering(Entry(put_on, foreseen=True)):
                    yield source

        def report() -> None:
            if self.status.mode.powered:
                job.accepted()
                progress(index, follower.fraction)

        with contextlib.closing(followers()) as sources:
            await self.travel(sources, report)

    async def _checked(self, recipe: Recipe) -> list[Stretch]:
        sketch = recipe.route(self.router.sketching())
        knots = all_knots(sketch)
        long_line = (
            callable(recipe.source) and seconds_along(knots, self.machine)[-1] > QUICK_LINE_S
        )
        if long_line or self.router.clearance.cost(knots, sketch[0].tool) > QUICK_DISTANCES:
            return await self.compute(checked_route, recipe, self.router)
        return checked_route(recipe, self.router)

    def _plan_joints(self, wanted: MoveJoints) -> Recipe:
        end = self.machine.with_values(self.origin, joint_values(wanted))
        return Recipe([self.router.by_joint(self.origin, end, wanted.speed)])

    def _plan_move(self, wanted: MoveTo) -> Recipe:
        frames = self.frames_for(wanted.tool, wanted.frame)
        return Recipe(
            functools.partial(
                plan_move, start=self.origin, wanted=wanted, frozen=self.frozen, frames=frames
            )
        )

    def _plan_way_back(self, wanted: Backtrack) -> Recipe:
        trail = self.trail
        if not trail:
            raise Refused("there is no path to go back along")
        if wanted.distance and wanted.distance > trail.metres + 1e-3:
            raise Refused(f"only {trail.metres:.3f} m of the path are known")
        if wanted.moves and not wanted.distance and wanted.moves > len(trail):
            raise Refused(f"moves: the trail holds only {len(trail)}")
        route = trail.way_back(wanted.distance or math.inf, wanted.moves, wanted.speed)
        return Recipe(route, -SPARE_M)

    # Settings.

    @action(moves=False)
    def freeze(self, wanted: Freeze) -> None:
        """Choose the yaw joint that takes no part in resolved motion."""
        self.require_idle()
        self.frozen = YAWS.index(wanted.joint)
        self.report()

    @action(moves=False)
    def override(self, wanted: Override) -> None:
        """Scale all speeds, at once, and the acceleration of the moves to come."""
        if wanted.speed is not None:
            self.pace.override = wanted.speed / 100
        if wanted.acceleration is not None:
            self.pace.acceleration = wanted.acceleration / 100
        self.report()


def thinned(route: Iterable[Stretch]) -> list[Any]:
    """Enough of its knots for an interlock."""
    return [row for each in route for row in (*each.knots[::KNOTS_A_WAYPOINT], each.knots[-1])]
