"""Keeping a vehicle within an area: the part that `geofence` and `separation` share."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import shapely
from msgspec.structs import replace
from shapely.geometry.base import BaseGeometry

from gateway.sdk import (
    Clamp,
    Drive,
    Goto,
    LocalFrame,
    Proposal,
    Refused,
    Swath,
    Velocity,
    Waypoint,
    wrap_degrees,
)

from . import course
from .area import Area, Around
from .depths import Depths
from .figures import Figures, Motion
from .grant import OPPOSED_DEG, Grant
from .stopping import RoomToStop
from .track import AT_REST_M_S, Fix, Point, Travel, pair
from .way_back import Excursion, HeadingGuess

STRANGER_GAINS_M_S = 0.8
"""Before a stop takes hold. Our own."""
NO_NEARER_M = 0.03
"""A vehicle that is already nearer to the edge than it should be may stay that near."""


class Bounded(RoomToStop):
    depths = Depths()

    def area(self, margin: float) -> Area:
        raise NotImplementedError

    def keep_out(self) -> BaseGeometry:
        """Where a vehicle that is outside must go no deeper, even to turn round."""
        raise NotImplementedError

    def start(self) -> None:
        super().start()
        self.watch(self.source, "pose")
        self._excursion, self._guess = Excursion(), HeadingGuess()
        self._planned_depths: list[float] = []
        """Those of the latest action."""

    def grant(self, args: Drive | Velocity, figures: Figures) -> Clamp | None:
        fix, wanted = self.fix(), figures.motion(args)
        ground = self.area(self.options.margin).around(fix.at)
        recovery = self.options.recovery_speed + self._excursion.boost
        recovery *= 1 + figures.handling.overshoot * isinstance(args, Velocity)
        go, turn = Grant(ground, fix, figures, self.unseen(fix.age, figures)).shares(
            wanted, recovery
        )
        if fix.heading is None and go < 1 and not wanted.turn.rate:
            go = max(go, self._share_with_no_heading(fix, wanted, figures))
        dive = self.depths.share(fix, wanted.down, figures)
        if (granted := figures.scaled(args, go, turn, dive)) == args:
            return None
        if go == turn == 1:
            return Clamp(granted, f"it must be able to stop within the depths of {self.boundary}")
        if ground.way_in is not None:
            return Clamp(
                granted,
                f"it is at or beyond {self.boundary}, so it may only go back in, at up to "
                f"{self.options.recovery_speed:g} m/s; the way in bears {ground.way_in % 360:.0f}°",
            )
        metres = ground.clearance + self.options.margin
        return Clamp(
            granted, f"it must be able to stop short of {self.boundary}, {metres:.1f} m away"
        )

    def check_action(self, proposal: Proposal, figures: Figures) -> Clamp | None:
        command, args = proposal
        path = self._path(proposal)
        if not path:
            return None
        if not all(math.isfinite(value or 0.0) for waypoint in path for value in waypoint):
            raise Refused(f"the path of {command.name} has a point that is not a number")
        fix, shift = self.fix(), self._shift()
        points = [fix.at, *((each.north + shift[0], each.east + shift[1]) for each in path)]
        if breach := self.area(self.options.margin).first_breach(points):
            where = f"north {breach[0] - shift[0]:.1f}, east {breach[1] - shift[1]:.1f}"
            raise Refused(f"the path of {command.name} would cross {self.boundary} at {where}")
        self.depths.check(fix, [each.down for each in path if each.down is not None])
        self._check_swaths(command.name, self._swaths(proposal, path, fix, figures), fix, shift)
        cruise = figures.handling.cruise_speed
        if not (cruise and hasattr(args, "speed")):
            return None
        asked, area = args.speed or cruise, self.area(self.options.margin / 2)
        speed = course.safe_speed(area, fix, points[1:], asked, figures)
        reason = f"at more than {speed:g} m/s it could not stop short of {self.boundary} on its way"
        return Clamp(replace(args, speed=speed), reason) if speed < asked else None

    def applied(self, proposal: Proposal) -> None:
        super().applied(proposal)
        if isinstance(proposal.args, Drive | Velocity):
            self._guess.note_setpoint(self.own_time, self._recent.last)
        elif proposal.command.moves and proposal.command.kind == "action":
            self._guess.note_action()
            try:
                path = self._path(proposal) or ()
                swing = self._swing(proposal, path) if path else 0.0
            except Refused:
                path, swing = (), 0.0
            self._excursion.begin(swing)
            self._planned_depths = [each.down for each in path if each.down is not None]

    def note_fix(self, fix: Fix) -> None:
        try:
            area = self.area(self.options.margin)
        except Refused:
            return
        travel, inward_speed = fix.travel, 0.0
        if travel.speed > AT_REST_M_S and travel.spread < 90:
            inward_speed = travel.speed * math.cos(
                math.radians(travel.bearing - area.inward(fix.at))
            )
        self._excursion.note_fix(
            self.own_time,
            inward_speed,
            pushing=bool(self.pushing),
            outside=area.clearance(fix.at) <= 0,
            afloat=bool(self.vehicle.handling().wander),
            wanted=self.options.recovery_speed,
        )
        self._guess.note_fix(self.own_time, fix)

    def watch_motion(self) -> None:
        fix, figures = self.fix(), self.figures()._replace(hold=0.0)
        ground = self.area(self.options.margin / 2).around(fix.at)
        acting = any(each.command.kind == "action" for each in self.pushing)
        outside = max(0.0, -ground.clearance)
        excess = self.depths.excess(fix, figures, self._planned_depths if acting else ())
        if self._excursion.has_slipped(self.own_time, outside, excess, figures.handling.wander):
            raise Refused(f"{self.vehicle.name} is moving beyond {self.boundary}")
        speed = fix.travel.speed
        if self.moved_by_a_stranger and not figures.handling.wander:
            self._watch_stranger(ground, fix, figures)
        if ground.clearance <= 0 or self._is_stemming(fix, figures):
            return
        if Grant(ground, fix, figures).must_stop():
            raise Refused(
                f"at {speed:.1f} m/s, {self.vehicle.name} must stop now for {self.boundary}"
            )

    def _watch_stranger(self, ground: Around, fix: Fix, figures: Figures) -> None:
        """Nothing limits how fast someone else makes it gain speed, nor which way it sets off."""
        travel = fix.travel if fix.travel.speed > AT_REST_M_S else Travel(0.0)
        if ground.way_in is None:
            faster = fix._replace(travel=travel._replace(speed=travel.speed + STRANGER_GAINS_M_S))
            is_safe = not Grant(ground, faster, figures).must_stop()
        else:
            is_safe = abs(wrap_degrees(travel.bearing - ground.way_in)) + travel.spread < 90
        if not is_safe:
            name = self.vehicle.name
            raise Refused(
                f"something else is moving {name}, which must stop now for {self.boundary}"
            )

    def _is_stemming(self, fix: Fix, figures: Figures) -> bool:
        """A stop would not end a drift, and the setpoint that opposes it may."""
        wanted = [each.args for each in self.pushing if isinstance(each.args, Drive | Velocity)]
        if not (wanted and self._excursion.is_stemming(self.own_time, fix.travel.speed)):
            return False
        travel = figures.motion(wanted[-1]).travel(fix.heading)
        return abs(wrap_degrees(travel.bearing - fix.travel.bearing)) - travel.spread >= 90

    def _share_with_no_heading(self, fix: Fix, wanted: Motion, figures: Figures) -> float:
        """It would be stuck at the edge for good. So it may feel its way, slowly."""
        edge, speed = self.area(0.0), self.options.recovery_speed
        clearance, travel = edge.clearance(fix.at), wanted.travel(self._guess.heading)
        if self._guess.heading is not None:
            error = abs(wrap_degrees(travel.bearing - edge.inward(fix.at)))
            speed *= error <= 180 - OPPOSED_DEG
        elif fix.travel.speed > speed + AT_REST_M_S:
            speed = 0.0
        elif clearance > 0:
            speed = min(speed, figures.speed_within(clearance / 2, fix.age + figures.hold))
        return min(1.0, speed / travel.speed) if travel.speed else 1.0

    def _check_swaths(self, name: str, swaths: Sequence[Swath], fix: Fix, shift: Point) -> None:
        edge = self.area(0.0)
        clearance = edge.clearance(fix.at)
        if clearance > 0:
            least = min(self.options.margin / 2, clearance - NO_NEARER_M)
            clear = all(course.fits(edge, swath, shift, least) for swath in swaths)
        else:
            keep_out = self.keep_out()
            depth = -clearance * shapely.contains_xy(keep_out, *fix.at)
            hulls = (course.hull(swath, shift) for swath in swaths)
            clear = all(map(keep_out.buffer(-depth - NO_NEARER_M).disjoint, hulls))
        if not clear:
            advice = course.advice(edge, fix, swaths, shift, self.options.margin / 2)
            raise Refused(f"as it turns or arrives, {name} could cross {self.boundary}; {advice}")

    def _swing(self, proposal: Proposal, path: Sequence[Waypoint]) -> float:
        """How much further out its first turn takes a vehicle that is outside."""
        fix, edge = self.fix(), self.area(0.0)
        if (clearance := edge.clearance(fix.at)) > 0:
            return 0.0
        swaths = self._swaths(proposal, path, fix, self.figures())
        hulls = [course.hull(swath, self._shift()) for swath in swaths]
        clearances = [edge.clearance((n, e)) for n, e in shapely.get_coordinates(hulls)]
        return max(0.0, clearance - min(clearances, default=math.inf))

    def _path(self, proposal: Proposal) -> Sequence[Waypoint] | None:
        path = self.declared_path(proposal)
        if path is None and isinstance(proposal.args, Goto):
            return [self._goal(proposal.args)]
        return path

    def _swaths(
        self, proposal: Proposal, path: Sequence[Waypoint], fix: Fix, figures: Figures
    ) -> Sequence[Swath]:
        swaths = self.vehicle.swept_ground(proposal.command.name, proposal.args)
        if swaths or not figures.turn_radius:
            return swaths
        return course.first_turn(self._own_place(), fix.heading, path[0][:2], figures.turn_radius)

    def _own_pose(self) -> Mapping[str, Any]:
        return self.reading(self.vehicle.name, "pose", self.options.max_pose_age).data

    def _own_place(self) -> Point:
        return pair(self._own_pose(), "north", "east", self.vehicle.name)

    def _shift(self) -> Point:
        """From the vehicle's frame to the area's."""
        at, own = self.fix().at, self._own_place()
        return at[0] - own[0], at[1] - own[1]

    def _goal(self, goto: Goto) -> Waypoint:
        if goto.north is not None and goto.east is not None:
            return Waypoint(goto.north, goto.east, goto.depth)
        assert goto.lat is not None and goto.lon is not None
        frame = LocalFrame(*pair(self._own_pose(), "lat", "lon", self.vehicle.name))
        (north, east), here = frame.to_metres(goto.lat, goto.lon), self._own_place()
        return Waypoint(here[0] + north, here[1] + east, goto.depth)
