"""Whether an ArduPilot vehicle has shown that a stop worked. All of these rules are our own."""

import math
from collections import deque

from gateway.sdk import Evidence, StopOrder

from .autopilot import Autopilot
from .headway import POSE_FRESH_S
from .listener import Listener
from .messages import Fields

ROUND_TRIP_S = 0.5  # A heartbeat sooner than this may be older than our frame.
ANSWERS_NEEDED = 3
SLOW_M_S = 0.2
STILL_M_S = 0.05
SLOW_FOR_S = 1.0
SETTLED_FOR_S = 3.0  # ArduRover takes up to 2 s to get going.
FASTEST_DRIFT_M_S = {"boat": 2.0, "sub": 0.5}
TURNING_DEG_S = 15.0
DIVING_M_S = 0.3
COASTS_FOR_S = 10.0  # ArduRover, from full speed.
ON_STATION_M_S = 1.5
TO_LOITER_S = 6.0
SUB_STICKS = ("chan3_raw", "chan4_raw", "chan5_raw", "chan6_raw")  # Up, yaw, ahead and sideways.


class Witness:
    """Zero velocity and sticks are never acknowledged. So a question goes with each repeat of a
    stop, and its answer shows that the vehicle was hearing us."""

    def __init__(self, driver: Listener, autopilot: Autopilot) -> None:
        assert autopilot.family
        self._driver, self._autopilot, self._family = driver, autopilot, autopilot.family
        self._answers: deque[float] = deque(maxlen=1024)
        self._mission_asked_at = self.sticks_seen_at = -math.inf
        self._off_centre = False

    @property
    def answered_at(self) -> float:
        return self._answers[-1] if self._answers else -math.inf

    def note_answer(self) -> None:
        self._answers.append(self._driver.now)

    def note_mode_asked(self, mode: str) -> None:
        if self._family.drives_itself(mode) and mode != "surface":
            self._mission_asked_at = self._driver.now

    def note_sticks(self, channels: Fields) -> None:
        """Most subs have no fix, and so no speed. Their sticks show that they are driven."""
        self.sticks_seen_at = self._driver.now
        self._off_centre = any(40 < abs(channels[name] - 1500) <= 600 for name in SUB_STICKS)

    def delivered_at(self, since: float) -> float | None:
        """When it had answered enough repeats of a stop to have surely had one."""
        answers = [at for at in self._answers if at > since]
        return answers[ANSWERS_NEEDED - 1] if len(answers) >= ANSWERS_NEEDED else None

    def hold_mode(self, since: float) -> str:
        """For a stop from this time. A boat that cannot loiter, or has not, is held."""
        driver, autopilot = self._driver, self._autopilot
        wanted = driver.options.keep_station and autopilot.kind == "boat"
        able = driver.navigation.pose.lat is not None and autopilot.armed
        refused = driver.now - since > TO_LOITER_S and autopilot.heard_at > since + TO_LOITER_S
        loiters = autopilot.mode == "loiter" or (able and not refused)
        return "loiter" if wanted and loiters else self._family.hold_mode

    def heard_since(self, time: float) -> bool:
        return self._autopilot.heard_at > time + ROUND_TRIP_S

    @property
    def may_drive_itself(self) -> bool:
        unconfirmed = not self.heard_since(self._mission_asked_at)
        return unconfirmed or self._family.drives_itself(self._autopilot.mode)

    @property
    def escaping(self) -> bool:
        """A sub is surfacing. Even if we asked for that, it may have begun to leak since: its
        state then stays `active`, and the one text that says so can be lost."""
        return self._autopilot.mode == "surface"

    @property
    def piloted(self) -> bool:
        """A sub is seen to obey sticks that are off centre."""
        autopilot, fresh = self._autopilot, self._driver.now - self.sticks_seen_at <= POSE_FRESH_S
        obeys = autopilot.dives and autopilot.armed and autopilot.mode in self._family.stick_modes
        return obeys and fresh and self._off_centre

    @property
    def driving(self) -> str:
        """How it is seen to move under power, if it is."""
        autopilot, now = self._autopilot, self._driver.now
        speed = self._driver.navigation.headway.speed(now)
        held = autopilot.mode == self._family.hold_mode
        if self._motors_off:
            return ""
        if speed is not None and speed > (FASTEST_DRIFT_M_S["sub"] if held else SLOW_M_S):
            return f"moving at {speed:.1f} m/s"
        return self._manoeuvre()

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
        if autopilot.mode == "loiter" == self.hold_mode(stop.since):
            if doubt or (speed or 0.0) > ON_STATION_M_S:
                return Evidence("unclear", doubt or f"it is in loiter, at {speed:.1f} m/s")
            return Evidence("stopped", "it is in loiter, keeping station under its own power")
        if not (doubt or self._manoeuvre()) and (rest := self._rest(stop, delivered_at, speed)):
            return Evidence("stopped", f"it is in {autopilot.mode}, and {rest}")
        let_go = stop.hard and autopilot.mode != self._family.hold_mode and not self._motors_off
        if how := self.driving or ("under power" if let_go and speed is None else ""):
            return Evidence("moving", f"it is {how} in {autopilot.mode}")
        pace = "its speed is unknown" if speed is None else f"its speed is {speed:.1f} m/s"
        return Evidence("unclear", doubt or f"it has not settled, and {pace}")

    def _manoeuvre(self) -> str:
        """Motion that its speed over the ground does not show."""
        now, dives = self._driver.now, self._autopilot.dives
        turn, climb = self._driver.navigation.headway.rates(now)
        if self._motors_off:
            return ""
        if self.piloted:
            return "being driven by sticks"
        if turn > TURNING_DEG_S:
            return f"turning at {turn:.0f} deg/s"
        return f"changing depth at {climb:.1f} m/s" if dives and climb > DIVING_M_S else ""

    @property
    def _motors_off(self) -> bool:
        return not self._autopilot.armed or self._autopilot.mode == "hold"

    def _doubt(self, stop: StopOrder, delivered_at: float | None) -> str:
        autopilot = self._autopilot
        if stop.hard and autopilot.mode != self.hold_mode(stop.since):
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
            coasts = COASTS_FOR_S if stop.commands and kind != "sub" else SLOW_FOR_S
            waited = harmless_since is not None and self.heard_since(harmless_since + coasts)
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
