"""Running a mission, or going home: the autopilot steers, once the interlocks have seen the way."""

import contextlib
import math

from gateway.sdk import (
    Args,
    Failed,
    Goto,
    Job,
    Refused,
    TimedOut,
    action,
)

from .courses import Courses
from .headway import POSE_FRESH_S
from .pace import Pace, speeds_of
from .route import Route, require_named_outputs
from .settings import RunMission, SetMode
from .storage import HALF_WRITTEN
from .voyage import AT_REST_FOR_S, AT_REST_M_S, COMES_TO_REST_S, TakenOver

REPORT_S = 0.5


class Missions(Courses):
    modes_asked = 0
    """Counts each `set_mode`."""

    def check(self, name: str, args: Args) -> None:
        super().check(name, args)
        if isinstance(args, Goto | RunMission | SetMode):
            self._tuning.require_possible(args.speed)
        starts_it = isinstance(args, SetMode) and args.mode.lower() == "auto"
        starts_it = starts_it or (name == "arm" and self._target.mode == "auto")
        if self._half_written and (starts_it or name == "run_mission"):
            raise Refused(HALF_WRITTEN)
        if name == "run_mission":
            self._require_armed(name)
            self.navigation.require_fix(self.now)

    @action(channel="motion")
    async def run_mission(self, wanted: RunMission, job: Job) -> dict[str, int]:
        """Run the mission that is on board from its first item, and be done at its end."""
        self._take_control(moving=True)
        self.write(self._halt.neutral())  # It may have replaced a goto, whose target would stay.
        try:
            self._mission_speed = wanted.speed
            pace = await self.let_it_steer(wanted, "auto", job)
            await self._follow_mission(job, pace)
        except TakenOver:
            raise
        except (Failed, Refused) as error:
            self.trip(f"run_mission failed: {error}")
            raise
        return {"items": len(self._mission) - 1}

    async def let_it_steer(self, wanted: RunMission | SetMode, mode: str, job: Job) -> Pace:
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
            had_a_speed = mode == "auto" and (self._mission_speed or speeds_of(self._mission))
            if afresh or self._course_is_checked or had_a_speed:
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
        # A change of mode resets the autopilot's speed, so a mission that goes on needs it again.
        resumed = mode == "auto" and not afresh
        asked_for = wanted.speed or (self._mission_speed if resumed else None)
        pace = Pace(
            self._mission if mode == "auto" else [],
            asked_for,
            getattr(granted, "speed", None),
            self._tuning.cruise_speed,
        )
        first = self._resumes_at if resumed else self._first_place
        if speed := pace.at(first, restore=resumed):
            await self.sleep(0.2)  # It takes a speed only once it has begun its first leg.
            await self._hold_to(speed)
        return pace

    def _require_a_sound_mission(self) -> None:
        if self._half_written:
            raise Failed(HALF_WRITTEN)
        if len(self._mission) < 2:
            raise Failed("there is no mission on board; send upload_mission first")
        require_named_outputs(self._mission, self.options)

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

    async def _follow_mission(self, job: Job, pace: Pace) -> None:
        changes = len(speeds_of(pace.items, before=self._first_place))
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
                passed, changes = changes, len(speeds_of(pace.items, before=seq))
                if passed != changes and self._target.mode == "auto" and (speed := pace.at(seq)):
                    await self._hold_to(speed)  # An item of its own has just replaced our limit.
            if not self._target.armed:
                raise TakenOver(f"the vehicle was disarmed{self.texts.lately()}")
            left_for = self._target.mode != "auto" and self._target.mode
            if not self.navigation.has_fix(self.now, POSE_FRESH_S):
                raise Failed("the vehicle's position is no longer known")
            await self.sleep(2 * REPORT_S if left_for else 0.1)  # Its end can change the mode too.
            if left_for and self._completed_at <= began:
                raise TakenOver(f"the vehicle left auto for {left_for}{self.texts.lately()}")
        ended, slow = self.now, AT_REST_M_S[self._target.kind]
        with contextlib.suppress(TimedOut):  # A boat that keeps station is never at rest.
            await self.until(
                lambda: self.navigation.headway.still(ended, AT_REST_FOR_S, slow), COMES_TO_REST_S
            )
        job.progress(1.0, "complete")
