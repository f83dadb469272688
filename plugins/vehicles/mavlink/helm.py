"""Steering a car or a boat round to face its goal. All of these figures are our own."""

import math

from gateway.sdk import Failed

from .autopilot import Autopilot
from .departure import STEERS_BLIND_S, TURNING_M_S, Departure
from .listener import Listener

FACING_DEG = 15.0
FULL_LOCK_DEG_S = 90.0
BOAT_DEG_S = 45.0
BOAT_SLOWS_WITHIN_S = 3.0
BARELY_TURNING_DEG_S = 12.0
GAINS_WAY_M_S2 = 0.3
FASTEST_BOAT_M_S = 3.0
CIRCLES_OF_PATIENCE = 4.0


class Helm:
    def __init__(self, driver: Listener, autopilot: Autopilot, turn_radius: float) -> None:
        self._driver, self._autopilot = driver, autopilot
        self._speed, self._side = TURNING_M_S[autopilot.kind], 0
        self._began = self._steered_at = driver.now
        self._patience = 20 + CIRCLES_OF_PATIENCE * math.tau * turn_radius / self._speed

    def steer(self, departure: Departure) -> bool:
        """Send the next setpoint. False once it faces the goal; raises `Failed` if it cannot."""
        driver, afloat = self._driver, self._autopilot.kind == "boat"
        if driver.now - self._began > self._patience:
            raise Failed("the vehicle could not turn to face the goal; is its TURN_RADIUS right?")
        # A current can carry a boat faster than any stop can slow it.
        carried = afloat and driver.now - self._began > BOAT_SLOWS_WITHIN_S
        self._side = self._side or (departure.side if carried or not departure.under_way else 0)
        to_turn = (self._side * departure.error) % 360
        if self._side and not FACING_DEG < to_turn < 360 - FACING_DEG:
            return False
        if not self._side or driver.now - driver.navigation.posed_at > STEERS_BLIND_S:
            driver.write(self._autopilot.velocity())
            return True
        rate = self._boats_rate(to_turn) if afloat else FULL_LOCK_DEG_S
        driver.write(self._autopilot.velocity(self._speed, 0.0, self._side * rate))
        return True

    def _boats_rate(self, to_turn: float) -> float:
        """Its speed is held over the ground, so in a following current it must ask for more."""
        now = self._driver.now
        turning = self._side * self._driver.navigation.headway.turn_rate(now)
        wants_way = (turning < BARELY_TURNING_DEG_S) - (turning > 2 * BARELY_TURNING_DEG_S)
        change = GAINS_WAY_M_S2 * min(now - self._steered_at, 0.3) * wants_way
        self._speed = min(max(self._speed + change, TURNING_M_S["boat"]), FASTEST_BOAT_M_S)
        self._steered_at = now
        # With way on, full lock would swing it far past the goal.
        return min(FULL_LOCK_DEG_S if turning < 2 * BARELY_TURNING_DEG_S else BOAT_DEG_S, to_turn)
