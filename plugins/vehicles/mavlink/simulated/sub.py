"""A simulated ArduSub 4.5: how it moves, and what it does in each mode."""

import cmath
import math

from ..families import SUB
from ..messages import Fields
from .guidance import INPUT_PERSISTS_S, Guidance
from .rover import Rover

# As ArduSub was seen to: a velocity of 0.5 gives 0.38 m/s ahead and 0.33 sideways.
AHEAD, SIDEWAYS = 0.76, 0.66
TIME_CONSTANT_S = 1.3
FLOATS_UP_M_S = 0.1
LOST_STICKS_S = 3.0
DISARMS = 2  # FS_PILOT_INPUT
# Our own.
TOP_SPEED_M_S = 1.0
CLIMB_M_S = 0.5
TURN_DEG_S = 90.0


class Hull(Rover):
    top_speed = TOP_SPEED_M_S

    def __init__(self, north: float, east: float, heading: float, depth: float) -> None:
        super().__init__(north, east, heading)
        self.down, self._velocity = depth, 0j

    @property
    def velocity(self) -> complex:
        return self._velocity

    def swim(self, velocity: complex, sink_rate: float, turn_rate: float, seconds: float) -> None:
        share = 1 - math.exp(-seconds / TIME_CONSTANT_S)
        self._velocity += (velocity - self._velocity) * share
        self.sink_rate += (sink_rate - self.sink_rate) * min(1.0, 3 * share)
        self._velocity *= bool(velocity) or abs(self._velocity) > 0.01
        self.sink_rate *= bool(sink_rate) or abs(self.sink_rate) > 0.01
        self.north += self._velocity.real * seconds
        self.east += self._velocity.imag * seconds
        self.down = max(0.0, self.down + self.sink_rate * seconds)
        self.sink_rate *= self.down > 0
        self.speed, self.turn_rate = abs(self._velocity), turn_rate
        self.heading = (self.heading + turn_rate * seconds) % 360


class SubGuidance(Guidance):
    family = SUB
    modes = (*SUB.stick_modes, "guided", "auto", "surface")
    rover: Hull

    def __init__(self, hull: Hull, parameters: dict[str, float]) -> None:
        super().__init__(hull, parameters)
        self._sticks = self._speeds = (0.0, 0.0, 0.0, 0.0)
        """Ahead, to the right, down and turning."""
        self._piloted_at: float | None = None

    @property
    def moving(self) -> bool:
        hull = self.rover
        wanted = self._sticks if self.mode in SUB.stick_modes else self._speeds
        driven = self.goal is not None or any(wanted) or hull.sink_rate
        return bool(hull.speed or hull.turn_rate or (self.armed and driven))

    @property
    def drifting(self) -> bool:
        return self.rover.down > 0 and (not self.armed or self.mode == "surface")

    @property
    def cruise(self) -> float:
        return self._cruise or self._parameters["WPNAV_SPEED"] / 100

    def go_to(self, goal: tuple[float, float] | None, speed: float | None = None) -> None:
        super().go_to(goal, speed)
        self._speeds = (0.0, 0.0, 0.0, 0.0)

    def read_velocity(self, fields: Fields, now: float) -> None:
        forward, right, down, turn = (
            fields[name] or 0.0 for name in ("vx", "vy", "vz", "yaw_rate")
        )
        self.go_to(None)
        self._speeds = forward * AHEAD, right * SIDEWAYS, down, math.degrees(turn)
        self._velocity_until = now + INPUT_PERSISTS_S

    def read_sticks(self, fields: Fields, now: float) -> None:
        forward, right, turn = (fields[name] / 1000 for name in "xyr")
        down = (500 - fields["z"]) / 500 * CLIMB_M_S
        self._sticks = forward * TOP_SPEED_M_S, right * TOP_SPEED_M_S, down, turn * TURN_DEG_S
        self._piloted_at = now

    def expire(self, now: float) -> bool:
        if self._piloted_at is not None and now - self._piloted_at > LOST_STICKS_S:
            self._sticks, self._piloted_at = (0.0, 0.0, 0.0, 0.0), None
            self.armed = self.armed and self._parameters["FS_PILOT_INPUT"] != DISARMS
        super().expire(now)
        return False

    def lose_ground_station(self) -> None:
        action = self._parameters["FS_GCS_ENABLE"]
        self.armed = self.armed and action != 2
        self.set_mode({3.0: "alt_hold", 4.0: "surface"}.get(action, self.mode))

    def run(self, seconds: float) -> None:
        hull = self.rover
        if not self.armed or self.mode == "surface":
            hull.swim(0j, -CLIMB_M_S if self.armed else -FLOATS_UP_M_S, 0.0, seconds)
        elif self.goal is None:
            ahead, right, down, turn = (
                self._sticks if self.mode in SUB.stick_modes else self._speeds
            )
            nose = cmath.rect(1, math.radians(hull.heading))
            hull.swim(complex(ahead, right) * nose, down, turn, seconds)
        else:
            to_goal = complex(self.goal[0] - hull.north, self.goal[1] - hull.east)
            below = self.goal_depth - hull.down
            velocity = to_goal * min(0.3, min(self.cruise, TOP_SPEED_M_S) / (abs(to_goal) or 1.0))
            hull.swim(velocity, min(max(below, -CLIMB_M_S), CLIMB_M_S), 0.0, seconds)
            if math.hypot(abs(to_goal), below) < 0.15:
                self.arrive()
