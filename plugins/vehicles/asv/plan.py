"""A plan: a body trajectory that ends at rest, and the steps that carry the body along it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .machine import TICK_S, TRANSFER_TICKS, VERTICAL_TICKS, Floats, axes_of, to_body
from .protocol import Body, Order, Transfer


class Step(NamedTuple):
    leg: int
    lift_tick: int
    lift_ft: float
    """How far the foot is carried above the line from its old foothold to the new one."""
    foothold: tuple[float, ...]

    @property
    def contact_tick(self) -> int:
        return self.lift_tick + TRANSFER_TICKS


class Start(NamedTuple):
    """The vehicle at the tick from which a new plan takes over."""

    tick: int
    pose: Floats
    twist: Floats
    feet: Floats
    """Each leg's foothold, in earth coordinates; for a foot in the air, the one it is bound for."""
    steps: tuple[Step, ...] = ()
    """Those under way, which a new plan must keep."""


class Plan(NamedTuple):
    start_tick: int
    poses: Floats
    """One for each tick, until the body is still and the last foot is down."""
    twists: Floats
    feet: Floats
    """As in `Start`."""
    steps: tuple[Step, ...]

    @property
    def end_tick(self) -> int:
        return self.start_tick + len(self.poses) - 1

    def pose_at(self, tick: int) -> Floats:
        pose: Floats = self.poses[self._index(tick)]
        return pose

    def start_at(self, tick: int) -> Start:
        begun = [step for step in self.steps if step.lift_tick < tick]
        feet = self.feet.copy()
        for step in begun:
            feet[step.leg] = step.foothold
        in_the_air = tuple(step for step in begun if step.contact_tick > tick)
        return Start(tick, self.pose_at(tick), self.twists[self._index(tick)], feet, in_the_air)

    def distance_left_ft(self, tick: int) -> float:
        moves = np.diff(self.poses[self._index(tick) :, :2], axis=0)
        return float(np.hypot(*moves.T).sum())

    def order_at(self, tick: int, supporting: Sequence[bool]) -> Order:
        """The answer to the vehicle's state at this tick."""
        pose = self.pose_at(tick)
        rates = (self.pose_at(tick + 1) - pose) / TICK_S
        transfers = [Transfer()] * 6
        for step in self.steps:
            if step.lift_tick <= tick < step.contact_tick:
                placing = self.pose_at(step.contact_tick - VERTICAL_TICKS)
                place = tuple(to_body(placing, np.array(step.foothold)))
                lift, time_s = step.lift_ft, step.contact_tick * TICK_S
                transfers[step.leg] = Transfer(
                    supporting[step.leg], time_s, lift, place, lift, lift
                )
        return Order(Body(pose, axes_of(pose) @ rates[:3], rates[:2:-1]), tuple(transfers))

    def _index(self, tick: int) -> int:
        return min(max(tick, self.start_tick), self.end_tick) - self.start_tick


class NoPlan(Exception):
    """Why a try failed."""
