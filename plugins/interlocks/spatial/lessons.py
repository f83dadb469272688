"""A vehicle that beats its `top_speed` or misses its `deceleration` is planned for as seen.

All of these thresholds are our own.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from .figures import Figures
from .track import AT_REST_M_S, Fix, Point

TOLERANCE = 1.1
SPEED_NOISE_M_S = 0.1
DISTANCE_NOISE_M = 0.25
LEAST_BRAKED_M_S = 0.4
LEVEL_FOR_S = 1.2
"""A speed that holds for this long is a current, or a setpoint that the vehicle has kept."""
WORST_BRAKING = 0.05
"""Of the figure that was given."""


@dataclass
class _Braking:
    speed: float
    at: Point
    lowest: float
    lowest_at: float


class Lessons:
    def __init__(self, set_alarm: Callable[[str, str], None]) -> None:
        self._set_alarm = set_alarm
        self._efforts: deque[tuple[float, float]] = deque(maxlen=1024)
        self._speeds: deque[tuple[float, float]] = deque(maxlen=256)
        self._most_since_rest = 0.0
        self._braking: _Braking | None = None
        self._told: dict[str, float] = {}
        self.top_speed = 0.0
        """With a gain of 1."""
        self.deceleration = math.inf

    def note_command(self, now: float, effort: float) -> None:
        """`effort` is infinite for what moves the vehicle by other means than `drive`."""
        self._efforts.append((now, effort))
        self._most_since_rest = max(self._most_since_rest, effort)

    def note_driving(self, fix: Fix, now: float, figures: Figures, drift: float) -> None:
        self._braking, speed = None, fix.travel.speed
        self._speeds.append((now, speed))
        before = next(each for at, each in self._speeds if at >= now - 1.1)
        # It may still be obeying any setpoint of the last seconds, if the later ones were lost.
        since = now - fix.age - max(figures.hold, figures.handling.keeps_setpoint or 0.0) - 2.0
        efforts = [effort for at, effort in self._efforts if at >= since]
        gaining = speed > before + SPEED_NOISE_M_S
        effort = max(efforts, default=math.inf) if gaining else self._most_since_rest
        expected, seen = figures.speed_of(effort), speed - drift
        if expected > SPEED_NOISE_M_S and seen > expected * TOLERANCE + SPEED_NOISE_M_S:
            top_speed = (figures.top_speed or 0.0) * seen / expected
            self.top_speed = max(self.top_speed, top_speed / figures.handling.gain)
        elif self.top_speed and SPEED_NOISE_M_S < expected < seen - SPEED_NOISE_M_S:
            self.top_speed *= seen / expected
        else:
            return
        self._tell(
            "top_speed_exceeded",
            self.top_speed,
            f"it reached {speed:.1f} m/s on a `drive` of {effort:.2f}, which is beyond its "
            f"top_speed; planning for {self.top_speed:.1f} m/s until you correct the option",
        )

    def note_slowing(self, fix: Fix, now: float, figures: Figures) -> None:
        """Measured from where it begins to slow, so a stop that a fade delays is not held
        against its brakes."""
        speed, run = fix.travel.speed, self._braking
        self._speeds.clear()
        if speed <= AT_REST_M_S:
            self._most_since_rest = 0.0
        if run is None or speed > 0.95 * run.speed or now - run.lowest_at > LEVEL_FOR_S:
            peak = run.speed if run and now - run.lowest_at <= LEVEL_FOR_S else 0.0
            lowest_at = run.lowest_at if run and speed < peak else now
            self._braking = _Braking(max(peak, speed), fix.at, speed, lowest_at)
        elif run.lowest > AT_REST_M_S and speed < run.lowest - 0.02 * run.speed:
            run.lowest, run.lowest_at = speed, now
            self._judge_braking(run, math.dist(run.at, fix.at), figures)

    def note_other_motion(self, fix: Fix) -> None:
        """A pilot, a mission or another command has it, which shows nothing of these figures."""
        self._braking = None
        self._most_since_rest = math.inf if fix.travel.speed > AT_REST_M_S else 0.0

    def _judge_braking(self, run: _Braking, metres: float, figures: Figures) -> None:
        shed, braked = (run.speed**2 - run.lowest**2) / 2, metres - run.speed * figures.delay
        planned = shed / figures.braking
        # A small loss of speed may be that of a goto which has not had the stop.
        halved = run.speed >= max(LEAST_BRAKED_M_S, 2 * run.lowest)
        if halved and braked > planned * TOLERANCE + DISTANCE_NOISE_M:
            given = figures.options.deceleration
            self.deceleration = max(shed / braked / TOLERANCE, given * WORST_BRAKING)
            self._tell(
                "deceleration_missed",
                self.deceleration,
                f"it took {metres:.1f} m to slow from {run.speed:.1f} to {run.lowest:.1f} m/s, "
                f"which misses its deceleration of {given:g} m/s²; planning for "
                f"{self.deceleration:.2f} until you correct the option",
            )

    def _tell(self, alarm: str, figure: float, text: str) -> None:
        told = self._told.get(alarm, math.inf)
        if max(told, figure) > TOLERANCE * min(told, figure):
            self._told[alarm] = figure
            self._set_alarm(alarm, text)
