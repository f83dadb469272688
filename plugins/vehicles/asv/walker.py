"""The simulated body and legs, and the judge of what they do.

It obeys orders blindly, and judges from the true ground with its own geometry: it shares
neither the map nor the stability and reach code with guidance.
"""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from . import machine
from .machine import LEGS, TICK_S, VERTICAL_TICKS, Floats
from .protocol import Body, Order, Transfer
from .terrain import Terrain

SOLE_FT = np.array([(0, 0), (0.25, 0), (-0.25, 0), (0, 0.25), (0, -0.25)])
"""A foot rests on the highest of these points."""
FEEL_FT = 1.5
"""How far below the expected height a foot still finds ground."""


@dataclass
class _Swing:
    transfer: Transfer
    lift_tick: int
    contact_tick: int


class Walker:
    def __init__(self, terrain: Terrain) -> None:
        self._terrain = terrain
        self._swings: dict[int, _Swing] = {}
        self.feet = machine.STANCE_FT.copy()
        self.feet[:, 2] = [self._ground_under(foot) for foot in self.feet]
        height = self.feet[:, 2].mean() + machine.ALTITUDE_FT
        self.body = Body(np.array([0, 0, height, 0, 0, 0]), np.zeros(3), np.zeros(3))
        self.supporting = [True] * 6
        self.valves = ["intact"] * 6
        self.fault: str | None = None
        """The first mishap. The simulation stands still from then on."""
        self.margin_ft = self.least_margin_ft = math.inf
        self._judge_balance()

    def obey(self, order: Order, tick: int) -> None:
        """Carry out the order for this tick, up to the next one."""
        for leg, transfer in enumerate(order.transfers):
            if leg in self._swings:
                self._swings[leg].transfer = transfer
            elif transfer.begin and self.valves[leg] == "intact":
                self._swings[leg] = _Swing(transfer, tick, tick + machine.TRANSFER_TICKS)
                self.supporting[leg] = False
        self._judge_balance()
        spoilt = [leg for leg in range(6) if self.valves[leg] != "intact"]
        carried = machine.to_body(self.body.pose, self.feet[spoilt])
        pose, linear, angular = order.body
        move = np.append(linear @ machine.axes_of(pose), angular[::-1]) * TICK_S
        self.body = Body(pose + move, linear, angular)
        self.feet[spoilt] = machine.to_earth(self.body.pose, carried)
        self._judge_balance()  # Before the feet that are landing can help.
        for leg in list(self._swings):
            self._swing(leg, tick + 1, move)
        self._judge_reach()

    def stand(self) -> None:
        self.body = Body(self.body.pose, np.zeros(3), np.zeros(3))
        self._judge_balance()

    def open_valve(self, leg: int, mode: str) -> None:
        """A dumped leg bears nothing; a blocked one is a rigid strut, up or down as it was."""
        if self.valves[leg] == "intact":
            self.valves[leg] = mode
            self._swings.pop(leg, None)
            if mode == "dump":
                self.supporting[leg] = False
                self.feet[leg, 2] = self._ground_under(self.feet[leg])
            self._judge_balance()

    def _swing(self, leg: int, tick: int, move: Floats) -> None:
        swing, foot = self._swings[leg], self.feet[leg]
        transfer, to_placing = swing.transfer, swing.contact_tick - VERTICAL_TICKS - tick
        if tick <= swing.lift_tick + VERTICAL_TICKS:
            foot[2] += transfer.lift_ft / VERTICAL_TICKS
        elif to_placing >= 0:
            target = machine.to_earth(
                self.body.pose + move * to_placing, np.array(transfer.place_ft)
            )
            target[2] += transfer.contact_max_ft
            way = foot + np.linspace(0, 1, 9)[:, None] * (target - foot) / (to_placing + 1)
            if (way[:, 2] < self._terrain.height(way[:, 0], way[:, 1])).any():
                self._fail(f"the {LEGS[leg]} foot struck the ground in mid-step")
            foot[:] = way[-1]
        else:
            foot[2] -= transfer.contact_max_ft / VERTICAL_TICKS
            if tick == swing.contact_tick:
                self._land(leg)

    def _land(self, leg: int) -> None:
        del self._swings[leg]
        ground = self._ground_under(self.feet[leg])
        if ground < self.feet[leg, 2] - FEEL_FT:
            self._fail(f"the {LEGS[leg]} foot came down on nothing")
        else:
            self.feet[leg, 2], self.supporting[leg] = ground, True

    def _ground_under(self, foot: Floats) -> float:
        return float(self._terrain.height(*(foot[:2] + SOLE_FT).T).max())

    def _judge_balance(self) -> None:
        support = shapely.convex_hull(shapely.multipoints(self.feet[self.supporting, :2]))
        centre = shapely.Point(self.body.pose[:2])
        inside = support.area > 0 and support.contains(centre)
        self.margin_ft = support.boundary.distance(centre) if inside else 0.0
        self.least_margin_ft = min(self.least_margin_ft, self.margin_ft)
        if not inside:
            self._fail("it fell: the centre of mass left the supporting feet")

    def _judge_reach(self) -> None:
        from_hips = machine.to_body(self.body.pose, self.feet) - machine.HIPS_FT
        for leg, (ahead, left, up) in enumerate(from_hips.tolist()):
            abduction = math.atan2(left * machine.SIDES[leg], -up)
            if self.supporting[leg] and not (
                abs(ahead) <= machine.FORE_AFT_REACH_FT
                and machine.ABDUCTION_RAD[0] <= abduction <= machine.ABDUCTION_RAD[1]
                and machine.LEG_LENGTH_FT[0] <= math.hypot(left, up) <= machine.LEG_LENGTH_FT[1]
            ):
                self._fail(f"the {LEGS[leg]} leg went past its reach")

    def _fail(self, what: str) -> None:
        self.fault = self.fault or what
