"""What the simulated ArduRover does in each mode, apart from how it is told."""

from .families import ROVER
from .rover import TOP_SPEED_M_S, Rover

INPUT_PERSISTS_S = 3.0  # For sticks and for velocity, as ArduRover 4.5.7 showed.
MISSION = ((20.0, 0.0), (20.0, 20.0), (0.0, 20.0), (0.0, 0.0))
"""What `auto` drives, round and round: north and east."""
MODES = (*ROVER.stick_modes, "hold", "loiter", "guided", "auto", "rtl")


class Guidance:
    def __init__(self, rover: Rover, parameters: dict[str, float]) -> None:
        self.rover, self._parameters = rover, parameters
        self.armed = False
        self.mode = "manual"
        self.goal: tuple[float, float] | None = None
        """Kept while disarmed, so that arming sets the rover going."""
        self._cruise: float | None = None
        self._leg = 0
        self.sticks = self._velocity = (0.0, 0.0)
        self._sticks_until = 0.0
        self._velocity_until: float | None = None

    @property
    def moving(self) -> bool:
        if self.rover.speed or self.rover.turn_rate:
            return True
        if self.mode in ROVER.stick_modes:
            return self.armed and any(self.sticks)
        return self.armed and (self.goal is not None or any(self._velocity))

    def set_mode(self, mode: str) -> None:
        if mode != self.mode:
            self.mode = mode
            self.go_to({"auto": MISSION[self._leg], "rtl": (0.0, 0.0)}.get(mode))

    def go_to(self, goal: tuple[float, float] | None, speed: float | None = None) -> None:
        self.goal, self._cruise = goal, speed
        self._velocity, self._velocity_until = (0.0, 0.0), None

    def set_velocity(self, speed: float, turn_rate: float, now: float) -> None:
        limit = self._speed_limit
        self.goal, self._velocity = None, (min(max(speed, -limit), limit), turn_rate)
        self._velocity_until = now + INPUT_PERSISTS_S

    def set_sticks(self, forward: float, turn: float, now: float) -> None:
        self.sticks, self._sticks_until = (forward, turn), now + INPUT_PERSISTS_S

    def expire(self, now: float) -> bool:
        """Forget old input. True if a velocity has just timed out."""
        if now >= self._sticks_until:
            self.sticks = 0.0, 0.0
        if self._velocity_until is None or now < self._velocity_until:
            return False
        self.go_to(None)
        return True

    def run(self, seconds: float) -> None:
        rover = self.rover
        if not self.armed or self.mode == "hold":
            rover.throttle(0.0, 0.0, seconds)
        elif self.mode in ROVER.stick_modes:
            rover.throttle(*self.sticks, seconds)
        elif self.goal is None:
            rover.hold_speed(*self._velocity, seconds)
        elif rover.approach(self.goal, self._cruise or self._speed_limit, seconds):
            self.goal = None
            if self.mode == "auto":
                self._leg = (self._leg + 1) % len(MISSION)
                self.goal = MISSION[self._leg]

    @property
    def _speed_limit(self) -> float:
        return min(abs(self._parameters["WP_SPEED"]), TOP_SPEED_M_S)
