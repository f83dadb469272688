"""Whether an ArduPilot vehicle has shown that a stop worked. All of these rules are our own."""

import math
from collections import deque

from gateway.sdk import Evidence, StopOrder

from .autopilot import Autopilot
from .listener import Listener

ROUND_TRIP_S = 0.5  # A heartbeat sooner than this may be older than our frame.
ANSWERS_NEEDED = 3
SLOW_M_S = 0.2
STILL_M_S = 0.05
SLOW_FOR_S = 1.0
SETTLED_FOR_S = 3.0  # ArduRover takes up to 2 s to get going.
FASTEST_DRIFT_M_S = {"boat": 2.0, "sub": 0.5}
LEAK_TEXT_EVERY_S = 20.0
OBEYS_WITHIN_S = 5.0


class Witness:
    """Zero velocity and sticks are never acknowledged. So a question goes with each repeat of a
    stop, and its answer shows that the vehicle was hearing us."""

    def __init__(self, driver: Listener, autopilot: Autopilot) -> None:
        assert autopilot.family
        self._driver, self._autopilot, self._family = driver, autopilot, autopilot.family
        self._answers: deque[float] = deque(maxlen=1024)
        self._mission_asked_at = self._surface_asked_at = -math.inf

    @property
    def answered_at(self) -> float:
        return self._answers[-1] if self._answers else -math.inf

    def note_answer(self) -> None:
        self._answers.append(self._driver.now)

    def note_mode_asked(self, mode: str) -> None:
        if self._family.drives_itself(mode):
            self._mission_asked_at = self._driver.now
        if mode == "surface" and self._autopilot.mode != mode:
            self._surface_asked_at = self._driver.now

    def delivered_at(self, since: float) -> float | None:
        """When it had answered enough repeats of a stop to have surely had one."""
        answers = [at for at in self._answers if at > since]
        return answers[ANSWERS_NEEDED - 1] if len(answers) >= ANSWERS_NEEDED else None

    def heard_since(self, time: float) -> bool:
        return self._autopilot.heard_at > time + ROUND_TRIP_S

    @property
    def may_drive_itself(self) -> bool:
        unconfirmed = not self.heard_since(self._mission_asked_at)
        return unconfirmed or self._family.drives_itself(self._autopilot.mode)

    @property
    def escaping(self) -> bool:
        """A sub is surfacing, and not just because we asked. A leak leaves its state `active`."""
        autopilot, asked_at = self._autopilot, self._surface_asked_at
        ours = asked_at <= autopilot.mode_since <= asked_at + OBEYS_WITHIN_S
        in_trouble = (
            autopilot.state in ("critical", "emergency")
            or self._driver.texts.critical_at >= asked_at - LEAK_TEXT_EVERY_S
        )
        return autopilot.mode == "surface" and (in_trouble or not ours)

    def evidence(self, stop: StopOrder) -> Evidence:
        autopilot, delivered_at = self._autopilot, self.delivered_at(stop.since)
        if not self.heard_since(stop.since):
            return Evidence("unclear", "the autopilot has not been heard since the stop")
        if self.escaping and not stop.hard:
            return Evidence("moving", "it is surfacing by itself, which only an e-stop ends")
        if self.may_drive_itself:
            doubt = f"it is still in {autopilot.mode}"
            return Evidence("moving" if autopilot.armed else "unclear", doubt)
        speed = self._driver.navigation.headway.speed(self._driver.now)
        doubt = self._doubt(stop, delivered_at)
        if not doubt and (rest := self._rest(stop, delivered_at, speed)):
            return Evidence("stopped", f"it is in {autopilot.mode}, and {rest}")
        if self._driving(speed, stop.hard):
            pace = "under way" if speed is None else f"moving at {speed:.1f} m/s"
            return Evidence("moving", f"it is {pace} in {autopilot.mode}")
        pace = "its speed is unknown" if speed is None else f"its speed is {speed:.1f} m/s"
        return Evidence("unclear", doubt or f"it has not settled, and {pace}")

    @property
    def _motors_off(self) -> bool:
        return not self._autopilot.armed or self._autopilot.mode == "hold"

    def _doubt(self, stop: StopOrder, delivered_at: float | None) -> str:
        autopilot = self._autopilot
        if stop.hard and autopilot.mode != self._family.hold_mode:
            return f"it is still in {autopilot.mode}"
        if stop.hard and self._driver.options.estop_disarms and autopilot.armed:
            return "it is still armed"
        # It may be stuck, or about to set off, with our last command still in force.
        if (
            stop.commands
            and self._answers
            and not (delivered_at and autopilot.heard_at > delivered_at)
        ):
            return "it has not answered enough repeats of the stop"
        return ""

    def _rest(self, stop: StopOrder, delivered_at: float | None, speed: float | None) -> str:
        headway, kind = self._driver.navigation.headway, self._autopilot.kind
        harmless_since = stop.since if self._motors_off else delivered_at
        if speed is None:
            waited = harmless_since is not None and self.heard_since(harmless_since + SLOW_FOR_S)
            lost = self._driver.navigation.pose.speed is not None  # It had one a moment ago.
            return "has the stop, but reports no speed" if waited and not lost else ""
        if harmless_since is None and stop.commands:
            return "at rest" if headway.still(stop.since, SETTLED_FOR_S, STILL_M_S) else ""
        if headway.still(stop.since, SLOW_FOR_S, SLOW_M_S):
            return "at rest"
        could_drift = harmless_since is not None and speed <= FASTEST_DRIFT_M_S.get(kind, -1.0)
        if could_drift and headway.steady(harmless_since or 0.0, SETTLED_FOR_S):
            return f"only drifting, at {speed:.1f} m/s"
        return ""

    def _driving(self, speed: float | None, hard: bool) -> bool:
        held = self._autopilot.mode == self._family.hold_mode
        if speed is None:
            return hard and not (held or self._motors_off)
        least = FASTEST_DRIFT_M_S["sub"] if held else SLOW_M_S
        return speed > least and not self._motors_off
