"""How a `goto` sets off, and the ground that it may cover beside the straight line.

Left to itself, a rover that steers like a car takes a turn that nobody can foresee: with a goal
dead astern ArduRover 4.5.7 ran 4 m the wrong way at 5 m/s, and at 0.5 m/s had not turned after
18 m. So for a sharp turn we steer it round at full lock, and give it the goal once it faces that.
The allowances are our own, and cover what that rover, its skid-steered twin and its boat did.
"""

import cmath
import math

from gateway.sdk import Spot, Swath, wrap_degrees

from .reports import Navigation
from .tuning import KEEPS_SETPOINT_S, Tuning

THERE_M = 0.5
TURNING_M_S = {"rover": 0.5, "boat": 0.8}
UNDER_WAY_M_S = 1.0
SHARP_DEG, SHARP_UNDER_WAY_DEG, SHARP_NEARBY_DEG = 45.0, 100.0, 20.0
WIDER = 1.25
ASIDE_M = 0.35
CARRIED_M = 5.0
STEERS_BLIND_S = 1.2
"""How long the turn goes on without a new position."""
PAST_THE_GOAL_M = {"rover": 0.5, "boat": 2.0, "sub": 0.25}
PAST_THE_GOAL_PIVOTING_M = 0.25


class Departure:
    """Places are complex numbers: north + east j."""

    def __init__(self, navigation: Navigation, tuning: Tuning, kind: str, goal: complex) -> None:
        pose, self._tuning, self._kind, self._goal = navigation.pose, tuning, kind, goal
        self._at, self._velocity = complex(pose.north or 0.0, pose.east or 0.0), navigation.velocity
        self._heading = pose.heading
        self._radius = tuning.turn_radius * WIDER
        self.distance = abs(goal - self._at)
        self.error = wrap_degrees(math.degrees(cmath.phase(goal - self._at)) - (pose.heading or 0))
        self.under_way = abs(self._velocity) > UNDER_WAY_M_S

    @property
    def needs_steering(self) -> bool:
        if self._tuning.pivots or self._heading is None or self.distance <= THERE_M:
            return False
        if self.distance < 2 * self._radius + self._run_out:
            return abs(self.error) > SHARP_NEARBY_DEG
        return abs(self.error) > (SHARP_UNDER_WAY_DEG if self.under_way else SHARP_DEG)

    @property
    def side(self) -> int:
        """1 is to the right. A goal inside the turning circle is reached the other way round."""
        side = 1 if self.error >= 0 else -1
        return -side if abs(self._goal - self._centre(side)) < self._radius + ASIDE_M else side

    def swaths(self) -> list[Swath]:
        pivots, start = self._tuning.pivots, _spot(self._at)
        on_land = pivots and self._kind == "rover"
        goal = _spot(
            self._goal, PAST_THE_GOAL_PIVOTING_M if on_land else PAST_THE_GOAL_M[self._kind]
        )
        if self._heading is None and not pivots:
            return [[start, goal], [_spot(self._at, 3 * self._radius + self._run_out)]]
        run_out = self._run_out
        rests_at = self._at + run_out * self._velocity / (abs(self._velocity) or 1.0)
        if not self.needs_steering:
            turns = self._left_to_itself(rests_at)
        elif self.under_way:  # It is stopped first, and only then is the side chosen.
            turns = [_spot(rests_at, 2 * self._radius + ASIDE_M + run_out / 4)]
            turns.append(_spot((self._at + rests_at) / 2, 2 * self._radius))
        else:
            arc, facing = self._arc()
            run = rests_at - self._at
            moved = [Spot(north + run.real, east + run.imag, size) for north, east, size in arc]
            if self._kind == "boat":  # A current that follows it carries it on as it turns.
                ahead = cmath.rect(CARRIED_M, math.radians(self._heading or 0.0))
                moved.append(_spot(rests_at + ahead, self._radius))
            return [[goal], [start, *arc, *moved], [start, *arc[: facing + 1], goal]]
        return [[goal], *([start, each, goal] for each in turns)]

    @property
    def _run_out(self) -> float:
        speed = abs(self._velocity)
        return speed * 0.6 + speed**2 / (2 * (self._tuning.braking or 1.0))

    def _left_to_itself(self, rests_at: complex) -> list[Spot]:
        run_out, to_goal = self._run_out, (self._goal - self._at) / (self.distance or 1.0)
        off_course = min(1.0, abs(cmath.phase((self._velocity or to_goal) / (to_goal or 1))))
        # From speed it swings wide, and then overshoots the line.
        spots = [
            _spot(rests_at, 0.25 * run_out * off_course),
            _spot(self._at + to_goal * min(2 * run_out, self.distance), 0.6 * run_out * off_course),
        ]
        if self._heading is None or self._kind == "sub" or self.distance <= THERE_M:
            return spots
        if not self._tuning.pivots:
            ahead = min(self.distance, run_out + 1.5 * self._radius)
        else:
            ahead = 0.5 if abs(self.error) < 90 else 0.0
        return [*spots, _spot(self._at + cmath.rect(ahead, math.radians(self._heading)), ahead / 8)]

    def _centre(self, side: int) -> complex:
        return self._at + cmath.rect(self._radius, math.radians((self._heading or 0.0) + 90 * side))

    def _arc(self) -> tuple[list[Spot], int]:
        """Round the turning circle, and the index at which it faces the goal.

        If the link fades it keeps turning, so the arc goes on beyond that.
        """
        side, radius = self.side, self._radius
        centre = self._centre(side)
        to_goal = (self._goal - centre) / (self._at - centre)
        tangent = math.acos(min(1.0, radius / abs(self._goal - centre)))
        needed = (side * cmath.phase(to_goal) - tangent) % math.tau
        blind = TURNING_M_S[self._kind] * (STEERS_BLIND_S + KEEPS_SETPOINT_S) * WIDER / radius
        each_step = math.tau / 24
        steps = range(1, math.ceil(min(needed + blind, math.tau) / each_step) + 1)
        arc = [
            _spot(
                centre + (self._at - centre) * cmath.rect(1, side * step * each_step),
                ASIDE_M * min(1.0, (step * each_step) ** 2 / 2),
            )
            for step in steps
        ]
        return arc, math.ceil(needed / each_step)


def _spot(at: complex, radius: float = 0.0) -> Spot:
    return Spot(at.real, at.imag, radius)
