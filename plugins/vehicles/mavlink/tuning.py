"""How the vehicle handles, from its parameters and from what ArduPilot 4.5.7 was seen to do."""

import math

from gateway.sdk import Handling, Refused, Velocity

from .autopilot import Autopilot
from .parameters import Parameters
from .settings import MavlinkOptions

OUTPUTS = tuple(f"SERVO{number}_FUNCTION" for number in range(1, 9))
THROTTLE_LEFT_AND_RIGHT = {73, 74}
ROVER_PARAMETERS = (
    "WP_SPEED", *OUTPUTS, "TURN_RADIUS", "WP_PIVOT_ANGLE", "WP_ACCEL", "ATC_ACCEL_MAX",
    "RC_OVERRIDE_TIME", "RC3_DZ", "WP_RADIUS", "ATC_STR_RAT_MAX", "MIS_RESTART",
)  # fmt: skip
SUB_PARAMETERS = ("WPNAV_SPEED", "MIS_RESTART")
USUAL_TURN_RADIUS_M = 0.9
USUAL_CRUISE_M_S = 2.0
SLOWEST_ROVER_M_S, SLOWEST_SUB_M_S = 0.05, 0.2
KEEPS_SETPOINT_S = 3.0
LAG_S = 0.7
COASTING_S = 2.0
"""Centred sticks do not brake: its speed dies away with this time constant."""
OVERSHOOT = 0.35
LOITER_M = 5.5
STICK_TRAVEL_US = 500


class Tuning:
    def __init__(self, options: MavlinkOptions, autopilot: Autopilot, values: Parameters) -> None:
        assert autopilot.family
        self._options, self._autopilot, self._family = options, autopilot, autopilot.family
        self._get = values.get
        self.parameters = SUB_PARAMETERS if autopilot.dives else ROVER_PARAMETERS

    @property
    def skid_steered(self) -> bool | None:
        """None until its outputs have been read."""
        if self._autopilot.dives or self._options.turn_radius is not None:
            return not self._options.turn_radius
        functions = set(map(self._get, OUTPUTS))
        if functions >= THROTTLE_LEFT_AND_RIGHT:
            return True
        return None if None in functions else False

    @property
    def pivots(self) -> bool | None:
        """Whether it turns on the spot to face a goal."""
        angle = self._get("WP_PIVOT_ANGLE")
        return self.skid_steered and (angle is None or 5 < angle <= 90)

    @property
    def turn_radius(self) -> float:
        read = self._get("TURN_RADIUS") or 0.0
        return self._options.turn_radius or (read if 0 < read < 1000 else USUAL_TURN_RADIUS_M)

    @property
    def cruise_speed(self) -> float | None:
        speed = self._get("WPNAV_SPEED" if self._autopilot.dives else "WP_SPEED")
        return speed / (100 if self._autopilot.dives else 1) if speed and speed > 0 else None

    @property
    def waypoint_radius(self) -> float:
        return 0.5 if self._autopilot.dives else max(self._get("WP_RADIUS") or 2.0, 0.0)

    def require_possible(self, speed: float | None) -> None:
        """ArduSub accepts a speed that is too low, and goes at its usual one."""
        least = SLOWEST_SUB_M_S if self._autopilot.dives else SLOWEST_ROVER_M_S
        if speed is not None and speed < least:
            raise Refused(f"speed: a {self._autopilot.kind} takes none below {least:g} m/s")

    def cap_on(self, wanted: Velocity) -> str:
        """What ArduRover will make of it, if that is less. It says nothing itself."""
        caps = ("WP_SPEED", wanted.forward, "m/s"), ("ATC_STR_RAT_MAX", wanted.yaw_rate, "deg/s")
        return "; ".join(
            f"the autopilot caps it at {cap:g} {unit}, its {name}"
            for name, value, unit in caps
            if not self._autopilot.dives and 0 < (cap := self._get(name) or 0.0) < abs(value)
        )

    @property
    def braking(self) -> float | None:
        limits = [self._get("WP_ACCEL"), self._get("ATC_ACCEL_MAX")]
        return min((each for each in limits if each and each > 0), default=None)

    def handling(self, *, setting_off: bool) -> Handling:
        """`setting_off` is on a course of its own, as it will be once its mode has changed."""
        autopilot = self._autopilot
        # A stop ends a mission by holding, in which it coasts.
        held = setting_off or autopilot.mode == "hold" or self._family.drives_itself(autopilot.mode)
        by_sticks = autopilot.mode in self._family.stick_modes and not autopilot.dives
        kept = self._get("RC_OVERRIDE_TIME") if by_sticks else None
        usual_throttle = by_sticks and self._get("RCMAP_THROTTLE") == 3
        dead_zone = (self._get("RC3_DZ") or 0.0) if usual_throttle else 0.0
        return Handling(
            top_speed=self._options.top_speed,
            dead_effort=min(max(dead_zone / STICK_TRAVEL_US, 0.0), 0.5),
            # Until that is known, a vehicle that may turn on the spot is the worse case.
            turn_radius=self.turn_radius if self.skid_steered is False else 0.0,
            lag=COASTING_S if by_sticks or (held and not autopilot.dives) else LAG_S,
            overshoot=0.0 if autopilot.dives else OVERSHOOT,
            keeps_setpoint=KEEPS_SETPOINT_S if kept is None else math.inf if kept < 0 else kept,
            cruise_speed=self.cruise_speed or USUAL_CRUISE_M_S,
            arrival_braking=self.braking,
            wander=LOITER_M if autopilot.kind == "boat" else 0.0,
            surfaces=autopilot.dives,
        )
