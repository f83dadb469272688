"""The jog commands, and the task that turns them into runs."""

import contextlib
from collections.abc import Generator, Iterator, Sequence

from gateway.sdk import Args, Failed, Job, Refused, Task, Waypoint, setpoint

from .commands import JogJoints, JogTool, JogWorld, Reconfigure, joint_values
from .frames import frame_named, tool_named, turn_of
from .jogging import Jog, Jogger
from .link import Entry
from .machine import YAWS, Configuration
from .manual import ManualMode
from .trail import Trail

JOG_HORIZON_S = 1.5
"""A jog's path, for the interlocks: its usual life and the halt after it, with some to spare."""


class JoystickMode(ManualMode):
    def start(self) -> None:
        super().start()
        self._jog = Jog()
        self._jogging: Task | None = None

    def check(self, name: str, args: Args) -> None:
        super().check(name, args)
        if (jog := self.as_jog(args)) and any(jog.rates):
            self.require_sound()
            self.check_jog(jog)

    def check_jog(self, jog: Jog) -> None:
        if self.activity != "jog":
            self.require_idle()
            self._look_ahead(jog)

    def path(self, name: str, args: Args) -> Sequence[Waypoint] | None:
        if not (jog := self.as_jog(args)):
            return super().path(name, args)
        return self.path_of_jog(jog) if any(jog.rates) else []

    def path_of_jog(self, jog: Jog) -> Sequence[Waypoint]:
        try:
            return self.waypoints(self._look_ahead(jog))
        except Refused:  # At a limit it goes no further.
            return []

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
        return super().travelling or self.activity == "jog"

    @property
    def _jog_is_fading(self) -> bool:
        """The operator has let go of the stick, so the next command need not be refused."""
        return self.activity == "jog" and not any(self._jog.rates)

    @setpoint(channel="jog")
    def jog(self, wanted: JogJoints, job: Job) -> None:
        """Drive joints at speeds."""
        self.want(self.as_jog(wanted) or Jog(), job)

    @setpoint(channel="jog")
    def jog_world(self, wanted: JogWorld, job: Job) -> None:
        """Drive the flange or a tool point north and east, and turn it; or correct a path."""
        self.want(self.as_jog(wanted) or Jog(), job)

    @setpoint(channel="jog")
    def jog_tool(self, wanted: JogTool, job: Job) -> None:
        """Drive the flange along its own heading and across it, and turn it; or correct a path."""
        self.want(self.as_jog(wanted) or Jog(), job)

    @setpoint(channel="jog")
    def reconfigure(self, wanted: Reconfigure, job: Job) -> None:
        """Drive one yaw joint while the other three hold the flange still."""
        self.want(self.as_jog(wanted) or Jog(), job)

    def as_jog(self, args: Args) -> Jog | None:
        match args:
            case JogJoints():
                rates = {name: rate for name, rate in joint_values(args).items() if rate}
                return Jog("joints", self.machine.with_values((0.0,) * len(self.origin), rates))
            case JogWorld():
                frames = self.frames_for(args.tool, args.frame)
                rate = complex(args.north, args.east) * turn_of(frame_named(frames, args.frame))
                tool = tool_named(frames, args.tool)
                return Jog("world", (rate.real, rate.imag, args.turn, 0.0), self.frozen, tool)
            case JogTool():
                tool = tool_named(self.frames_for(args.tool), args.tool)
                return Jog("tool", (args.forward, args.right, args.turn, 0.0), self.frozen, tool)
            case Reconfigure():
                return Jog("world", (0.0, 0.0, 0.0, args.rate), YAWS.index(args.joint))
        return None

    def _look_ahead(self, jog: Jog) -> list[Configuration]:
        return Jogger(self.origin, lambda: jog, self.router, self.pace).look_ahead(JOG_HORIZON_S)

    def want(self, jog: Jog, job: Job) -> None:
        self._jog = jog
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

        def put_on(trail: Trail, ahead: float) -> None:
            trail.extend(jogger.covered(ahead))

        def joggers() -> Generator[Jogger, None, None]:
            nonlocal jogger
            position = self.origin
            while any(self._jog.rates):
                jogger = Jogger(position, lambda: self._jog, self.router, self.pace)
                with self.entering(Entry(put_on, foreseen=False)):
                    yield jogger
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
