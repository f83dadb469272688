"""One planning cycle (section 2.3.3.1): the full request, then the compromises."""

import math
from typing import NamedTuple

import numpy as np

from . import machine
from .elevation import Patch
from .footholds import Course
from .gait import Gait
from .machine import CYCLE_TICKS, TICK_S, Floats
from .plan import NoPlan, Plan, Start, Step
from .sidestep import onto_seen_ground
from .trajectory import body_trajectory, seconds_to_change

FRACTIONS = (1.0, 0.3, 0.1)  # Appendix F.
PLANNING_RADIUS_FT = 28.0
"""The longest trajectory, 10 ft, and the furthest look from its end."""


class Outcome(NamedTuple):
    plan: Plan | None
    """None leaves the vehicle to the last good plan."""
    granted: float
    reason: str
    """Why the full request failed, if it did."""
    sidestep_ft_s: float = 0.0
    """The speed to the left that was added to the request."""


def within_limits(twist: Floats) -> Floats:
    """Slow a request as a whole, so that it keeps its arc."""
    speed = math.hypot(twist[0], twist[1]) / machine.MAX_SPEED_FT_S
    return twist / max(1.0, speed, abs(float(twist[2])) / machine.MAX_TURN_RAD_S)


def plan_cycle(ground: Patch, start: Start, wanted: Floats) -> Outcome:
    wanted, sidestep_ft_s = onto_seen_ground(ground, start.pose, wanted)
    return _approach(ground, start, wanted)._replace(sidestep_ft_s=sidestep_ft_s)


def _approach(ground: Patch, start: Start, wanted: Floats) -> Outcome:
    change = wanted - start.twist
    change /= max(1.0, seconds_to_change(change) / (CYCLE_TICKS * TICK_S))
    reason = ""
    # At the speed asked for, the compromises would be the same try again.
    for fraction in FRACTIONS if np.abs(change).max() > 1e-4 else FRACTIONS[:1]:
        try:
            return Outcome(_try(ground, start, start.twist + fraction * change), fraction, reason)
        except NoPlan as failure:
            reason = reason or str(failure)
    return Outcome(_shuffle(ground, start, wanted), 0.0, reason)


def _try(ground: Patch, start: Start, peak: Floats) -> Plan:
    poses, twists = body_trajectory(ground, start, peak)
    steps = Gait(Course(ground, start.tick, poses, peak), start).walk()
    return _plan(start, poses, twists, steps)


def _shuffle(ground: Patch, start: Start, wanted: Floats) -> Plan | None:
    """Our own last resort: a vehicle that halted with its legs at their limits steps in place."""
    if start.twist.any() or start.steps:
        return None
    poses = start.pose[None]
    steps = Gait(Course(ground, start.tick, poses, wanted), start).shuffle()
    return _plan(start, poses, start.twist[None], steps) if steps else None


def _plan(start: Start, poses: Floats, twists: Floats, steps: tuple[Step, ...]) -> Plan:
    """The body waits at its last point until every foot is down."""
    ticks = max([len(poses) - 1, *(step.contact_tick - start.tick for step in steps)])
    points = np.minimum(np.arange(ticks + 1), len(poses) - 1)
    return Plan(start.tick, poses[points], twists[points], start.feet, steps)
