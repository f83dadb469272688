"""Manual mode: single moves, jogs and backtracking."""

import contextlib
import math
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any

import numpy as np

from gateway.sdk import Args, Failed, Job, Refused, Task, Waypoint, action, setpoint

from .commands import (
    Backtrack,
    Freeze,
    JogJoints,
    JogTool,
    JogWorld,
    MoveJoints,
    MoveTo,
    Override,
    Reconfigure,
    joint_values,
)
from .follower import Follower
from .jogging import Jog, Jogger
from .kinematics import Place
from .link import Link
from .machine import YAWS
from .routes import JOINT_SPEED, Stretch, Target

JOG_HORIZON_S = 1.5
"""A jog's path, for the interlocks: its usual life and the halt after it, with some to spare."""
KNOTS_A_WAYPOINT = 8


class ManualMode(Link):
    def start(self) -> None:
        super().start()
        self.planners: dict[str, Callable[[Any], list[Stretch]]] = {
            "move_joints": self._plan_joints,
            "move_to": self._plan_move,
            "backtrack": self._plan_way_back,
        }
        """Each travelling action's route from `origin`. It serves `check`, `path` and the run."""
        self._jog = Jog()
        self._jogging: Task | None = None

    def check(self, name: str, args: Args) -> None:
        if name in self.planners:
            self.require_idle()
            self.require_sound()
            self.planners[name](args)
        elif (jog := self._as_jog(args)) and any(jog.rates):
            self.require_sound()
            if self.activity != "jog":
                self.require_idle()
                self._look_ahead(jog)

    def path(self, name: str, args: Args) -> Sequence[Waypoint] | None:
        if name in self.planners:
            routes = [stretch.knots for stretch in self.planners[name](args)]
            rows = [row for k in routes for row in (*k[::KNOTS_A_WAYPOINT], k[-1])]
        elif jog := self._as_jog(args):
            rows = []
            with contextlib.suppress(Refused):  # At a limit it goes no further.
                rows += self._look_ahead(jog) if any(jog.rates) else []
        else:
            return None
        flanges = self.kinematics.flanges(np.array(rows)).tolist() if rows else []
        return [Waypoint(*flange) for flange in flanges]

    def stop(self) -> None:
        self._end_jog()
        super().stop()

    def estop(self) -> None:
        self._end_jog()
        super().estop()

    def require_idle(self) -> None:
        if not self._jog_is_fading:
            super().require_idle()

    @contextlib.contextmanager
    def busy_with(self, activity: str) -> Iterator[None]:
        if self._jog_is_fading:
            self.stop()
        with super().busy_with(activity):
            yield

    @property
    def travelling(self) -> bool:
        """Also between runs, as in a program's pause, since the next run is planned already."""
        return super().travelling or self.activity in ("jog", *self.planners)

    @property
    def _jog_is_fading(self) -> bool:
        """The operator has let go of the stick, so the next command need not be refused."""
        return self.activity == "jog" and not any(self._jog.rates)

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
            route = self.planners[job.name](args)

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
    ) -> None:
        """Travel a route in one run. `progress` is told the stretch, and how much of it is done."""
        index: int
        follower: Follower
        # A change of work unit replaces the trail before this run has been closed.
        trail, trail_length = self.trail, len(self.trail)

        def followers() -> Generator[Follower, None, None]:
            nonlocal index, follower
            for index, stretch in enumerate(route):
                follower = Follower(stretch, self.router, self.pace)
                progress(index, 0.0)
                try:
                    yield follower
                finally:
                    if retracing:
                        trail.retract(trail_length - index, follower.knots_passed)
                    else:
                        trail.extend(follower.covered())

        def report() -> None:
            if self.status.mode.powered:
                job.accepted()
                progress(index, follower.fraction)

        with contextlib.closing(followers()) as sources:
            await self.travel(sources, report)

    def _plan_joints(self, wanted: MoveJoints) -> list[Stretch]:
        end = self.machine.with_values(self.origin, joint_values(wanted))
        return [self.router.by_joint(self.origin, end, wanted.speed)]

    def _plan_move(self, wanted: MoveTo) -> list[Stretch]:
        start, frozen = self.origin, self.frozen
        here = self.kinematics.place(start)
        north = here.north if wanted.north is None else wanted.north
        east = here.east if wanted.east is None else wanted.east
        if wanted.straight:
            via = [Target(at[0], at[1], at[2] if at[2:] else None) for at in wanted.via]
            targets = [*via, Target(north, east, wanted.heading)]
            return self.router.straight(
                start, targets, frozen, wanted.speed, wanted.blend, wanted.elbow
            )
        place = Place(north, east, here.heading if wanted.heading is None else wanted.heading)
        elbow = wanted.elbow or self.kinematics.elbow(start, frozen)
        end = self.router.resolve(place, start, frozen, elbow, start)
        return [self.router.by_joint(start, end, JOINT_SPEED)._replace(flange_speed=wanted.speed)]

    def _plan_way_back(self, wanted: Backtrack) -> list[Stretch]:
        if not self.trail:
            raise Refused("there is no path to go back along")
        if wanted.distance and wanted.distance > self.trail.metres + 1e-3:
            raise Refused(f"only {self.trail.metres:.3f} m of the path are known")
        return self.trail.way_back(wanted.distance or math.inf, wanted.moves, wanted.speed)

    # Jogs.

    @setpoint(channel="jog")
    def jog(self, wanted: JogJoints) -> None:
        """Drive joints at speeds."""
        self._want(wanted)

    @setpoint(channel="jog")
    def jog_world(self, wanted: JogWorld) -> None:
        """Drive the flange north and east, and turn it."""
        self._want(wanted)

    @setpoint(channel="jog")
    def jog_tool(self, wanted: JogTool) -> None:
        """Drive the flange along its own heading and across it, and turn it."""
        self._want(wanted)

    @setpoint(channel="jog")
    def reconfigure(self, wanted: Reconfigure) -> None:
        """Drive one yaw joint while the other three hold the flange still."""
        self._want(wanted)

    def _as_jog(self, args: Args) -> Jog | None:
        match args:
            case JogJoints():
                rates = {name: rate for name, rate in joint_values(args).items() if rate}
                return Jog("joints", self.machine.with_values((0.0,) * len(self.origin), rates))
            case JogWorld():
                return Jog("world", (args.north, args.east, args.turn, 0.0), self.frozen)
            case JogTool():
                return Jog("tool", (args.forward, args.right, args.turn, 0.0), self.frozen)
            case Reconfigure():
                return Jog("world", (0.0, 0.0, 0.0, args.rate), YAWS.index(args.joint))
        return None

    def _look_ahead(self, jog: Jog) -> list[Any]:
        return Jogger(self.origin, lambda: jog, self.router, self.pace).look_ahead(JOG_HORIZON_S)

    def _want(self, args: Args) -> None:
        self._jog = self._as_jog(args) or Jog()
        if any(self._jog.rates) and not self.activity:
            # It serves all the jogs, and so outlasts this one. A stop ends it by `_end_jog`.
            self._jogging = self.spawn(self._keep_jogging(), detached=True)

    def _end_jog(self) -> None:
        self._jog = Jog()
        if self._jogging:
            self._jogging.cancel()

    async def _keep_jogging(self) -> None:
        jogger: Jogger
        warned = False

        def joggers() -> Generator[Jogger, None, None]:
            nonlocal jogger
            position, trail = self.origin, self.trail
            while any(self._jog.rates):
                jogger = Jogger(position, lambda: self._jog, self.router, self.pace)
                try:
                    yield jogger
                finally:
                    trail.extend(jogger.covered())
                position = jogger.position

        def report() -> None:
            nonlocal warned
            if jogger.obstacle and not warned:
                self.warn(f"the jog has halted: {jogger.obstacle}")
                warned = True

        with self.busy_with("jog"):
            try:
                while any(self._jog.rates):
                    await self.come_to_rest()
                    with contextlib.closing(joggers()) as sources:
                        await self.travel(sources, report)
            except Failed as error:
                self.trip(str(error))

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
