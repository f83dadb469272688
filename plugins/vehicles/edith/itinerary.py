"""Where the boom is in a program, and the steps that lead on or back. It changes nothing."""

import contextlib
from typing import NamedTuple

import numpy as np

from gateway.sdk import Refused

from .language import Exchange, Pause, Step
from .machine import Configuration
from .planning import NO_SHIFT, Plan, Shift
from .routes import JOINT_SPEED, Router, Stretch
from .trail import Trail

JOINING_SPEED = 0.1
OVERRUN_S = 3.0
"""Of travel at full speed: how far the boom can have gone beyond the mark of a broken run."""
BRAKING_MISS = 5
"""In the joints' tolerances: how far from the path a STOP can leave the boom."""
NEAR_M = 0.03
"""Only a boom that has no further to go is advised to `align`."""


class Mark(NamedTuple):
    cursor: int = 0
    """How many steps lie behind the boom."""
    along: float = 0.0
    """How far it has come on the next. Its joints cannot tell, if the step passes a place twice."""
    going: int = 0
    """1 or -1 until a run has come to rest: the boom is here, or a little further that way."""
    correction: Shift = NO_SHIFT
    left_at: Configuration = ()
    """Where the last run came to rest."""
    growing: bool = False
    """The correction was changing, so it may have changed further before the boom came to rest."""


class Stage(NamedTuple):
    """One step as it will be run, forwards or backwards."""

    at: int
    """The cursor while it runs."""
    step: Step
    route: list[Stretch]
    going: int

    @property
    def cursor_after(self) -> int:
        return self.at + (self.going > 0)


class Itinerary:
    """Routes are as planned, so the mark's correction has yet to be added to them."""

    def __init__(
        self, plan: Plan, mark: Mark, router: Router, origin: Configuration, trail: Trail
    ) -> None:
        self._plan, self._router, self._origin, self._trail = plan, router, origin, trail
        self._machine = router.machine
        self.mark = self._settled(mark)

    def require_unit(self, cursor: int) -> None:
        if (unit := self._plan.units[cursor]) != self._machine.unit:
            where = f" after step {cursor}" if self._plan.docks and cursor else ""
            raise Refused(
                f"{self._plan.texts.name}.program{where} is for the work unit {unit}, "
                f"but the work unit is {self._machine.unit}"
            )

    def from_start(self) -> tuple[Mark, list[Stage]]:
        self.require_unit(0)
        for correction in (NO_SHIFT, self.mark.correction):
            if not self._misplaced(self._plan.rests[0], correction):
                return self._forwards(Mark(correction=correction), None)
        raise self._not_there(Mark())

    def forwards(self, count: int | None = None) -> tuple[Mark, list[Stage]]:
        ahead = len(self._plan.legs) - self.mark.cursor
        if count and 0 < ahead < count:
            raise Refused(f"count: the steps ahead of the cursor are only {ahead}")
        return self._forwards(self._require_on_path() if ahead else self.mark, count)

    def backwards(self, count: int) -> tuple[Mark, list[Stage]]:
        mark, legs = self._require_on_path(), self._plan.legs
        behind = mark.cursor + self._has_begun(mark)
        if not behind:
            raise Refused("no step lies behind the cursor")
        if behind < count:
            raise Refused(f"count: the steps behind the cursor are only {behind}")
        stages = []
        for index in reversed(range(behind - count, behind)):
            step, route, track = legs[index]
            if isinstance(step.order, Exchange):
                raise Refused(f"step {index + 1} docks a work unit, and cannot be run backwards")
            route = track.between(mark.along, 0) if index == mark.cursor else _reversed(route)
            stages.append(Stage(index, step, route, -1))
        return mark, stages

    def back_to(self, cursor: int) -> tuple[Mark, list[Stage]]:
        mark = self._require_on_path()
        count = mark.cursor + self._has_begun(mark) - cursor
        return self.backwards(count) if count > 0 else (mark, [])

    def alignment(self) -> list[Stretch]:
        """To the start of the step at the cursor: along it if the boom is on it, or by joint."""
        self.require_unit(self.mark.cursor)
        mark = self._on_path()
        if mark and not any(mark.correction) and self._has_begun(mark):
            route = self._plan.legs[mark.cursor].track.between(mark.along, 0)
            return self.joined(route, NO_SHIFT)
        return [
            self._router.by_joint(self._origin, self._plan.rests[self.mark.cursor], JOINT_SPEED)
        ]

    def joined(self, route: list[Stretch], correction: Shift) -> list[Stretch]:
        """With the short way from where the boom is onto it, at no more than its own speed."""
        start, first = self._uncorrected(correction), route[0]
        onto = first.backwards().end
        if (np.abs(np.subtract(start, onto)) / self._machine.tolerances).max() > BRAKING_MISS:
            raise Refused("the boom is not where the next move starts")
        if self._machine.seconds_apart(start, onto) <= 1e-4:
            return route
        join = self._router.by_joint(start, onto, min(JOINING_SPEED, first.joint_speed))
        return [join._replace(flange_speed=first.flange_speed), *route]

    def _forwards(self, mark: Mark, count: int | None) -> tuple[Mark, list[Stage]]:
        stages = []
        for index, (step, route, track) in list(enumerate(self._plan.legs))[mark.cursor :][:count]:
            if index == mark.cursor and mark.along:
                route = track.between(mark.along, track.length)
            stages.append(Stage(index, step, route, 1))
            if step.order == Pause(None):
                break
        if not stages:
            raise Refused("no step lies ahead of the cursor")
        return mark, stages

    # Finding the boom.

    def _settled(self, mark: Mark) -> Mark:
        """The mark of a run that was broken off, moved on to where the boom has come to rest."""
        plan, (cursor, along, going, correction, _, growing) = self._plan, mark
        if plan.units[cursor] != self._machine.unit:
            docked = plan.units[cursor + 1 : cursor + 2] == [self._machine.unit]
            return Mark(cursor + 1, correction=correction) if docked else mark._replace(going=0)
        if not going:
            return mark
        joints, found, gone = self._uncorrected(correction), [], 0.0
        while 0 <= cursor < len(plan.legs) and plan.legs[cursor].route and gone < OVERRUN_S:
            track = plan.legs[cursor].track
            if cursor != mark.cursor:
                along = 0.0 if going > 0 else track.length
            low, high = sorted((along, along + going * (OVERRUN_S - gone)))
            at, miss = track.nearest(joints, along, low, high)
            found.append((miss + gone + abs(at - along), cursor, at))
            gone += track.length - along if going > 0 else along
            cursor += going
        if not found:
            return mark._replace(going=0)
        _, cursor, along = min(found)
        if growing:  # Otherwise a miss is a STOP's slip, which must not become a correction.
            place = self._router.kinematics.place
            here, planned = place(self._origin), place(plan.legs[cursor].track.at(along))
            correction = here.north - planned.north, here.east - planned.east
        return Mark(cursor, along, 0, correction, self._origin)

    def _on_path(self) -> Mark | None:
        """The mark, moved to where the boom stands on the step at the cursor, if it does."""
        plan, mark = self._plan, self.mark
        leg = plan.legs[mark.cursor] if mark.cursor < len(plan.legs) else None
        for correction in dict.fromkeys((mark.correction, NO_SHIFT)):
            if not (leg and leg.route):
                if not self._misplaced(plan.rests[mark.cursor], correction):
                    return mark._replace(correction=correction)
                continue
            joints = self._uncorrected(correction)
            if mark.left_at and not self._differences(self._origin, mark.left_at):
                # A STOP may have left it beside the path, and then the mark is the better guide.
                reach = mark.along - OVERRUN_S / 10, mark.along + OVERRUN_S / 10
                along, miss = leg.track.nearest(joints, mark.along, *reach)
                if miss <= BRAKING_MISS:
                    return mark._replace(along=along, correction=correction)
            along, miss = leg.track.nearest(joints, mark.along)
            if miss <= 1:
                return mark._replace(along=along, correction=correction)
        return None

    def _require_on_path(self) -> Mark:
        self.require_unit(self.mark.cursor)
        if (mark := self._on_path()) is None:
            raise self._not_there(self.mark)
        return mark

    def _has_begun(self, mark: Mark) -> bool:
        away = self._misplaced(self._plan.rests[mark.cursor], mark.correction)
        return mark.along > 0.1 or bool(mark.along and away)

    def _uncorrected(self, correction: Shift) -> Configuration:
        with contextlib.suppress(Refused):  # Then no corrected path leads here.
            frozen = self._plan.frozen or 0
            return self._router.kinematics.shifted(self._origin, -complex(*correction), frozen)
        return self._origin

    def _misplaced(self, expected: Configuration, correction: Shift) -> list[str]:
        return self._differences(self._uncorrected(correction), expected)

    def _differences(self, joints: Configuration, expected: Configuration) -> list[str]:
        return [
            f"{axis.name} is at {at:.3f} and not {wanted:.3f}"
            for axis, at, wanted in zip(self._machine.axes, joints, expected, strict=False)
            if abs(at - wanted) > axis.tolerance
        ]

    # Advice. It never names a way that the boom has not been taught or has not come.

    def _not_there(self, wanted: Mark) -> Refused:
        plan, cursor = self._plan, wanted.cursor
        line = plan.legs[cursor - 1].step.line if cursor else plan.program.start_line
        expected = plan.rests[cursor]
        if wanted.along:
            line, expected = plan.legs[cursor].step.line, plan.legs[cursor].track.at(wanted.along)
        wrong = ", ".join(self._differences(self._origin, expected))
        return Refused(
            f"{plan.texts.name}.program line {line}: the boom is not there ({wrong}); "
            + self._advice(wanted, expected)
        )

    def _advice(self, wanted: Mark, expected: Configuration) -> str:
        back = self.mark.cursor - wanted.cursor
        mark = self._on_path() if self._plan.units[self.mark.cursor] == self._machine.unit else None
        if mark and not any(mark.correction) and (steps := back + self._has_begun(mark)):
            with contextlib.suppress(Refused):  # A docking lies between.
                self.backwards(steps)
                return f"to go back along the program's path, send step count=-{steps}"
        if not wanted.along and self._is_near(expected):
            return f"it is near, so send {f'skip count=-{back}, then ' if back else ''}align"
        for place in (wanted.left_at, expected):
            if len(place) == len(self._origin) and (moves := self._trail.moves_back_to(place)):
                return f"to go back the way that it came, send backtrack moves={moves}"
        return "jog it there by a way that you can see to be clear"

    def _is_near(self, expected: Configuration) -> bool:
        knots = np.array((self._origin, expected))
        swing = np.abs(np.diff(self._router.kinematics.outlines(knots), axis=0)).max()
        return bool(max(swing, self._router.metres(knots)[0]) <= NEAR_M)


def _reversed(route: list[Stretch]) -> list[Stretch]:
    return [stretch.backwards() for stretch in route[::-1]]
