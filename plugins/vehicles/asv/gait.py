"""Leg sequences (section 2.3.3.3): at each point, move the legs with least kinematic margin."""

import numpy as np

from .footholds import NEVER, Course
from .machine import LEGS, MIN_STABILITY_MARGIN_FT, TRANSFER_TICKS
from .plan import NoPlan, Start, Step
from .stability import stability_margin_ft
from .trajectory import UNMAPPED

TRIPOD = (0, 1, 1, 0, 0, 1)
"""Legs with equal margins go a tripod at a time, which is the fastest gait."""
REQUIRED_MARGIN_FT = MIN_STABILITY_MARGIN_FT + 0.01  # So that rounding on the wire cannot matter.


class Gait:
    """One attempt to find the steps for a course."""

    def __init__(self, course: Course, start: Start) -> None:
        self._course = course
        self._steps = list(start.steps)
        self._feet: list[tuple[float, ...]] = [tuple(foot) for foot in start.feet.tolist()]
        self._down_from = [0] * 6
        """The point from which each foot is on the ground."""
        for step in start.steps:
            self._down_from[step.leg] = step.contact_tick - start.tick
        self._limits = [
            course.limit(leg, start.feet[leg], min(self._down_from[leg], course.last))
            for leg in range(6)
        ]
        self._stuck_until = [0] * 6
        """A leg for which no foothold was found does not search again until this point."""

    def walk(self) -> tuple[Step, ...]:
        """The steps for the whole course. Raises `NoPlan`."""
        for point in range(self._course.last + 1):
            leg = min(range(6), key=self._limits.__getitem__)
            if self._limits[leg] <= point:
                name = LEGS[leg].replace("_", " ")
                if self._stuck_until[leg]:
                    why = "" if self._course.has_seen(leg, point) else f": {UNMAPPED}"
                    raise NoPlan(f"the {name} leg has no foothold{why}")
                raise NoPlan(f"the {name} leg would run out of reach before it could be lifted")
            if not self._stable(point, point):
                raise NoPlan("the vehicle would not be stable")
            if point < self._course.last:
                self._lift_legs(point)
        return tuple(self._steps)

    def shuffle(self) -> tuple[Step, ...]:
        """Steps that give a standing vehicle more room, if there are any."""
        self._lift_legs(0)
        return tuple(self._steps)

    def _lift_legs(self, point: int) -> None:
        """The report ends at the first leg that must wait. We let others by if it has time."""
        deadline = NEVER
        for leg in sorted(range(6), key=lambda leg: (self._limits[leg], TRIPOD[leg])):
            limit = self._limits[leg]
            if limit == NEVER or (deadline <= min(point + TRANSFER_TICKS, self._course.last)):
                return
            if self._down_from[leg] > point or point < self._stuck_until[leg]:
                continue
            if self._stable(point, point + TRANSFER_TICKS, without=leg):
                self._step(leg, point)
            else:
                deadline = min(deadline, limit)

    def _step(self, leg: int, point: int) -> None:
        found = self._course.find_step(leg, np.array(self._feet[leg]), point, self._limits[leg])
        if found is None:
            self._stuck_until[leg] = point + 2
            return
        step, self._limits[leg] = found
        self._steps.append(step)
        self._feet[leg], self._down_from[leg] = step.foothold, point + TRANSFER_TICKS
        self._stuck_until[leg] = 0

    def _stable(self, first: int, last: int, without: int | None = None) -> bool:
        """Whether the feet hold the body from one point to another, as those in the air land."""
        course = self._course
        landings = sorted({at for at in self._down_from if first < at < last})
        for begin, end in zip([first, *landings], [*landings, last], strict=True):
            feet = (
                foot
                for leg, foot in enumerate(self._feet)
                if leg != without and self._down_from[leg] <= begin
            )
            centres = course.centres[min(begin, course.last) : max(end, begin + 1) + 1]
            if stability_margin_ft(feet, centres) < REQUIRED_MARGIN_FT:
                return False
        return True
