"""Reading a mission, or the way home, from the vehicle, and telling the interlocks of it."""

import contextlib
import dataclasses
import math

from gateway.sdk import (
    Args,
    CourseUnknown,
    Failed,
    Goto,
    Handling,
    Job,
    Spot,
    Swath,
    Waypoint,
)

from .departure import PAST_THE_GOAL_M
from .headway import POSE_FRESH_S
from .messages import Fields
from .pace import speeds_of
from .protocol import DEGREES_E7
from .route import RETURN_HOME, Home, Route
from .settings import RunMission, SetMode
from .storage import Storage
from .voyage import Voyage

TRUSTED_FOR_S = 10.0
"""A reading that is older may have been outdated by another station, so it refuses nothing."""
COMPLETE = 5  # MISSION_STATE
LAST_NAV = 95  # MAV_CMD_NAV_LAST


class Courses(Storage):
    def start(self) -> None:
        super().start()
        self._home: Home | None = None
        self._home_read_at = -math.inf
        self._current: Fields = {"seq": 0, "total": 0, "mission_state": 0}
        self._current_at = self._completed_at = -math.inf
        self.handlers["mission_current"] = self._on_current

    def present_handling(self) -> Handling:
        handling = super().present_handling()
        if not (self._setting_off and (own := speeds_of(self._mission))):
            return handling
        return dataclasses.replace(handling, cruise_speed=max(*own, handling.cruise_speed or 0.0))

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

    def _put_to_interlocks(self, wanted: Args, job: Job) -> tuple[Args, Route | None]:
        self._setting_off = True
        try:
            granted = self.check_again(job)
        finally:
            self._setting_off = False
        with contextlib.suppress(CourseUnknown):
            return granted, self.route_of(wanted) if self._course_is_checked else None
        return granted, None

    @property
    def _mission_has_ended(self) -> bool:
        return self._current_at == self._completed_at > self.now - POSE_FRESH_S

    @property
    def _read_at(self) -> float:
        return (
            min(self._mission_read_at, self._home_read_at)
            if self._needs_home
            else self._mission_read_at
        )

    @property
    def _first_place(self) -> int:
        """The items ahead of it are carried out as the mission starts."""
        return next((item["seq"] for item in self._mission[1:] if item["command"] <= LAST_NAV), 1)

    @property
    def _needs_home(self) -> bool:
        returns = any(item["command"] == RETURN_HOME for item in self._mission[1:])
        return returns or self._target.dives

    @property
    def _resumes_at(self) -> int:
        restarts = self._parameters.get("MIS_RESTART") or self._current["mission_state"] == COMPLETE
        return 1 if restarts else min(max(1, self._current["seq"]), len(self._mission) - 1)

    def _voyage(self, wanted: Goto) -> Voyage:
        return Voyage(self, self._target, self._tuning, wanted)

    def _first_leg(self, route: Route) -> Voyage:
        return self._voyage(Goto(north=route.path[0].north, east=route.path[0].east))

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

    def _on_current(self, fields: Fields) -> None:
        self._current, self._current_at = fields, self.now
        if fields["mission_state"] == COMPLETE:
            self._completed_at = self.now
