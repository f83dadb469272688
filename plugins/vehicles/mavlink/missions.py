"""Running a mission, or going home: the autopilot steers, once the interlocks have seen the way."""

import contextlib
import math

from gateway.sdk import (
    Args,
    CourseUnknown,
    Failed,
    Goto,
    Job,
    Refused,
    Spot,
    Swath,
    TimedOut,
    Waypoint,
    action,
)

from .departure import PAST_THE_GOAL_M
from .headway import POSE_FRESH_S
from .messages import Fields
from .protocol import DEGREES_E7
from .route import RETURN_HOME, Home, Route, require_named_outputs
from .settings import RunMission, SetMode
from .storage import HALF_WRITTEN, Storage
from .voyage import AT_REST_FOR_S, AT_REST_M_S, COMES_TO_REST_S, TakenOver, Voyage

TRUSTED_FOR_S = 10.0
"""A reading that is older may have been outdated by another station, so it refuses nothing."""
COMPLETE = 5  # MISSION_STATE
REPORT_S = 0.5


class Missions(Storage):
    def start(self) -> None:
        super().start()
        self._home: Home | None = None
        self._home_read_at = -math.inf
        self.modes_asked = 0
        """Counts each `set_mode`."""
        self._current: Fields = {"seq": 0, "total": 0, "mission_state": 0}
        self._current_at = self._completed_at = -math.inf
        self.handlers["mission_current"] = self._on_current

    def check(self, name: str, args: Args) -> None:
        super().check(name, args)
        starts_it = isinstance(args, SetMode) and args.mode.lower() == "auto"
        starts_it = starts_it or (name == "arm" and self._target.mode == "auto")
        if self._half_written and (starts_it or name == "run_mission"):
            raise Refused(HALF_WRITTEN)
        if name == "run_mission":
            self._require_armed(name)
            if not self.navigation.has_fix(self.now, POSE_FRESH_S):
                raise Refused("the vehicle has no position fix")

    def steers_itself(self, args: Args) -> bool:
        """Whether this is a command whose course the methods below can find."""
        mode = args.mode.lower() if isinstance(args, SetMode) else ""
        return (
            isinstance(args, RunMission)
            or mode == "rtl"
            or (mode == "auto" and len(self._mission) > 1)
        )

    def route_of(self, args: Args) -> Route | None:
        """None until it has been read. The command reads it, and asks the interlocks again."""
        frame, pose = self.navigation.frame, self.navigation.pose
        going_home = isinstance(args, SetMode) and args.mode.lower() == "rtl"
        if self.now - (self._home_read_at if going_home else self._read_at) > TRUSTED_FOR_S:
            return None
        if frame is None or pose.north is None or pose.east is None:
            raise CourseUnknown("the vehicle has no position fix")
        route = Route(frame, Waypoint(pose.north, pose.east), self._home, self._target.dives)
        if going_home:
            return route.go_home()
        return route.follow(self._mission, 1 if isinstance(args, RunMission) else self._resumes_at)

    def ground_of(self, route: Route) -> list[Swath]:
        if not route.path:
            return []
        tuning, end = self._tuning, route.path[-1]
        spots = route.spots(tuning.waypoint_radius, 0.0 if tuning.pivots else tuning.turn_radius)
        spots.append(Spot(end.north, end.east, PAST_THE_GOAL_M[self._target.kind]))
        return [*self._first_leg(route).departure().swaths(), *([spot] for spot in spots)]

    @action(channel="motion")
    async def run_mission(self, wanted: RunMission, job: Job) -> dict[str, int]:
        """Run the mission that is on board from its first item, and be done at its end."""
        self._take_control(moving=True)
        self.write(self._halt.neutral())  # It may have replaced a goto, whose target would stay.
        try:
            await self.let_it_steer(wanted, "auto", job)
            await self._follow_mission(job)
        except TakenOver:
            raise
        except (Failed, Refused) as error:
            self.trip(f"run_mission failed: {error}")
            raise
        return {"items": len(self._mission) - 1}

    async def let_it_steer(self, wanted: RunMission | SetMode, mode: str, job: Job) -> None:
        afresh, target = isinstance(wanted, RunMission), self._target
        began_in, asked = target.mode, self.modes_asked
        must_be_stopped = self._halt.under_way
        if must_be_stopped:  # This command has ended a stop's repeats.
            self.write(self._halt.neutral() + self._halt.end_mission())

        def require_no_other_choice() -> None:
            """Reading takes seconds, in which a pilot or a `set_mode` may have chosen otherwise."""
            ours = began_in, "guided", *[self._family.hold_mode] * must_be_stopped
            if self.modes_asked != asked or target.mode not in ours:
                raise TakenOver("another mode was chosen before it had set off")

        self._setting_out += 1
        try:
            if afresh or self._course_is_checked:
                await self._read_course(wanted, job)
            if afresh:
                self._require_a_sound_mission()
            granted, route = self._put_to_interlocks(wanted, job)
            require_no_other_choice()
            if afresh and target.mode == "auto":
                await self._change_mode("guided")
            if afresh:
                await self._rewind()
            require_no_other_choice()
            if route and route.path and target.armed:
                await self._face(route, job)
                require_no_other_choice()
            await self._change_mode(mode, job)
        except Failed as error:
            if must_be_stopped and not isinstance(error, TakenOver):
                self.trip(f"{job.name} cut a stop short, and then failed: {error}")
            raise
        finally:
            self._setting_out -= 1
        if speed := getattr(granted, "speed", None):
            await self.sleep(0.2)  # It takes a speed only once it has begun its first leg.
            await self._hold_to(speed)

    def _require_a_sound_mission(self) -> None:
        if self._half_written:
            raise Failed(HALF_WRITTEN)
        if len(self._mission) < 2:
            raise Failed("there is no mission on board; send upload_mission first")
        require_named_outputs(self._mission, self.options)

    def _put_to_interlocks(self, wanted: Args, job: Job) -> tuple[Args, Route | None]:
        self._setting_off = True
        try:
            granted = self.check_again(job)
        finally:
            self._setting_off = False
        with contextlib.suppress(CourseUnknown):
            return granted, self.route_of(wanted) if self._course_is_checked else None
        return granted, None

    async def _face(self, route: Route, job: Job) -> None:
        """A car's first turn is ours, as for a `goto`: the interlocks have counted on that."""
        if self._first_leg(route).departure().needs_steering:
            self.takeovers += 1  # It ends any goto, as the change of mode would have.
            await self._change_mode("guided")
            await self._first_leg(route).turn_to_face_it(job)

    async def _hold_to(self, speed: float) -> None:
        try:
            await self._dialogues.change_speed(self._target, speed)
        except Failed as error:
            if self._completed_at < self.now - 1.0:  # Or it had nowhere left to go.
                self.trip(f"the vehicle is under way, and was not slowed: {error}")
                raise

    @property
    def _read_at(self) -> float:
        return (
            min(self._mission_read_at, self._home_read_at)
            if self._needs_home
            else self._mission_read_at
        )

    @property
    def _needs_home(self) -> bool:
        returns = any(item["command"] == RETURN_HOME for item in self._mission[1:])
        return returns or self._target.dives

    @property
    def _resumes_at(self) -> int:
        restarts = self._parameters.get("MIS_RESTART") or self._current["mission_state"] == COMPLETE
        return 1 if restarts else min(max(1, self._current["seq"]), len(self._mission) - 1)

    def _first_leg(self, route: Route) -> Voyage:
        first = Goto(north=route.path[0].north, east=route.path[0].east)
        return Voyage(self, self._target, self._tuning, first)

    async def _read_course(self, wanted: RunMission | SetMode, job: Job) -> None:
        mode = wanted.mode.lower() if isinstance(wanted, SetMode) else ""
        job.progress(0.0, "reading the way from the vehicle")
        if mode != "rtl":
            async with self._transfers.turns:
                await self._read_mission()
        if mode == "auto":
            await self._dialogues.request(self._target, "mission_current")
        if self._course_is_checked and (mode == "rtl" or self._needs_home):
            self._home = None
            with contextlib.suppress(Failed):  # The way home is then unknown.
                self._home = await self._read_home()
            self._home_read_at = self.now
        if mode != "rtl":  # The interlocks are asked next, and must not find it too old.
            self._mission_read_at = self.now

    async def _read_home(self) -> Home:
        home, rally = await self._dialogues.request(self._target, "home_position"), []
        if not self._target.dives and await self._dialogues.read_parameter(
            self._target, "RALLY_TOTAL"
        ):
            async with self._transfers.turns:
                rally = await self._transfers.download("rally")
        return Home(
            (home["latitude"] / DEGREES_E7, home["longitude"] / DEGREES_E7),
            home["altitude"] / 1000,
            [(point["x"] / DEGREES_E7, point["y"] / DEGREES_E7) for point in rally],
        )

    async def _rewind(self) -> None:
        """Its only answer is a report of item 0, which also clears the counts of its jumps."""
        for _ in range(2 * (1 + self.options.retries)):
            asked_at = self.now
            self.write(self._target.addressed("mission_set_current", seq=0))
            with contextlib.suppress(TimedOut):
                await self.until(
                    lambda: self._current_at > asked_at and self._current["seq"] == 0,  # noqa: B023
                    self.options.ack_timeout,
                )
                return
        raise TimedOut("the autopilot did not go back to the mission's first item")

    async def _follow_mission(self, job: Job) -> None:
        began, total, asked_at = self.now, len(self._mission) - 1, -math.inf
        while not (self._completed_at > began or self.texts.said_since("Mission Complete", began)):
            if self.now - max(self._current_at, asked_at) > 3 * REPORT_S or asked_at < began:
                asked_at = self.now
                self._dialogues.ask_for_stream(self._target, "mission_current", REPORT_S)
            if self._current_at > began:
                if self._current["total"] not in (0, total):
                    raise Failed("another station has changed the mission")
                seq = min(max(1, self._current["seq"]), total)
                job.progress(round((seq - 1) / total, 2), f"item {seq} of {total}")
            if not self._target.armed:
                raise TakenOver("the vehicle was disarmed")
            left_for = self._target.mode != "auto" and self._target.mode
            if not self.navigation.has_fix(self.now, POSE_FRESH_S):
                raise Failed("the vehicle's position is no longer known")
            await self.sleep(2 * REPORT_S if left_for else 0.1)  # Its end can change the mode too.
            if left_for and self._completed_at <= began:
                raise TakenOver(f"the vehicle left auto for {left_for}")
        ended, slow = self.now, AT_REST_M_S[self._target.kind]
        with contextlib.suppress(TimedOut):  # A boat that keeps station is never at rest.
            await self.until(
                lambda: self.navigation.headway.still(ended, AT_REST_FOR_S, slow), COMES_TO_REST_S
            )
        job.progress(1.0, "complete")

    def _on_current(self, fields: Fields) -> None:
        self._current, self._current_at = fields, self.now
        if fields["mission_state"] == COMPLETE:
            self._completed_at = self.now
