"""What the simulated autopilot reports of itself."""

import math
import random
from collections.abc import Callable

from gateway.sdk import LocalFrame, wrap_degrees

from .. import protocol
from ..messages import Fields
from ..protocol import DEGREES_E7
from .guidance import Guidance
from .models import GROUND_ROVER, MAV_TYPES, SimulatorOptions

STANDBY, ACTIVE = 3, 4  # MAV_STATE
WANDERS_OVER_S = 20.0
"""An estimator smooths its receiver's noise, so the error changes slowly."""
LIDAR_CM, LIDAR_BEAMS = 2000, 72
FRAME_NOSE_UP = 12


class Instruments:
    def __init__(
        self,
        guidance: Guidance,
        options: SimulatorOptions,
        frame: LocalFrame,
        chance: random.Random,
    ) -> None:
        self._guidance, self._rover, self._options = guidance, guidance.rover, options
        self._frame, self._chance = frame, chance
        self._error = 0j
        self.fix, self.uptime = options.fix, 0.0
        self.reports: dict[str, Callable[[], Fields]] = {
            "heartbeat": self._heartbeat,
            "gps_raw_int": lambda: {"fix_type": 3 if self.fix else 1, **self._degrees()},
            "global_position_int": self._position,
            "attitude": self._attitude,
            "sys_status": self._battery,
        }
        """Sent once a second until another rate is asked for."""
        self.on_request: dict[str, Callable[[], Fields]] = {
            "nav_controller_output": self._progress,
            "mission_current": self._mission,
            "home_position": self._home,
            "autopilot_version": lambda: {"flight_sw_version": 0x040507FF, "capabilities": 0xF1EF},
        }
        if options.wall is not None:
            self.reports["obstacle_distance"] = self._lidar

    def pass_time(self, seconds: float) -> None:
        self.uptime += seconds
        if noise := self._options.noise:
            kept = math.exp(-seconds / WANDERS_OVER_S)
            fresh = complex(self._chance.gauss(0, noise / 2), self._chance.gauss(0, noise / 2))
            self._error = self._error * kept + fresh * math.sqrt(1 - kept**2)
            self._error /= max(1.0, abs(self._error) / noise)

    def _heartbeat(self) -> Fields:
        guidance = self._guidance
        return {
            "type": MAV_TYPES.get(self._options.model, GROUND_ROVER),
            "autopilot": protocol.ARDUPILOT,
            "base_mode": protocol.CUSTOM_MODE | (protocol.ARMED if guidance.armed else 0),
            "custom_mode": guidance.family.number(guidance.mode),
            "system_status": STANDBY if guidance.mode == "hold" else ACTIVE,
            "mavlink_version": 3,
        }

    def _degrees(self) -> Fields:
        north, east = self._rover.north + self._error.real, self._rover.east + self._error.imag
        lat, lon = self._frame.to_degrees(north, east) if self.fix else (0, 0)
        return {"lat": round(lat * DEGREES_E7), "lon": round(lon * DEGREES_E7)}

    def _home(self) -> Fields:
        lat, lon = self._frame.lat, self._frame.lon
        return {"latitude": round(lat * DEGREES_E7), "longitude": round(lon * DEGREES_E7)}

    def _stamp(self) -> Fields:
        return {"time_boot_ms": round(self.uptime * 1000) % 2**32}

    def _position(self) -> Fields:
        rover = self._rover
        return {
            **self._stamp(),
            **self._degrees(),
            "relative_alt": round(-rover.down * 1000),
            "vx": round(rover.velocity.real * 100),
            "vy": round(rover.velocity.imag * 100),
            "vz": round(rover.sink_rate * 100),
            "hdg": round(rover.heading * 100) % 36000,
        }

    def _attitude(self) -> Fields:
        yaw = math.radians(wrap_degrees(self._rover.heading))
        return {**self._stamp(), "yaw": yaw, "yawspeed": math.radians(self._rover.turn_rate)}

    def _battery(self) -> Fields:
        centiamps = round(50 + 300 * abs(self._rover.speed))
        millivolts = 12_600 - centiamps // 7
        return {
            "voltage_battery": millivolts,
            "current_battery": centiamps,
            "battery_remaining": 100,
        }

    def _mission(self) -> Fields:
        guidance, running = self._guidance, self._guidance.mode == "auto"
        seq = guidance.route[min(guidance.leg, len(guidance.route) - 1)][0] if guidance.route else 0
        return {"seq": seq, "mission_state": 5 if guidance.complete else 3 if running else 2}

    def _progress(self) -> Fields:
        goal, at = self._guidance.last_goal, (self._rover.north, self._rover.east)
        return {"wp_dist": min(int(math.dist(goal or at, at)), 65535)}

    def _lidar(self) -> Fields:
        gap, step = (self._options.wall or 0.0) - self._rover.north, 360 // LIDAR_BEAMS
        northings = (
            math.cos(math.radians(self._rover.heading + at * step)) for at in range(LIDAR_BEAMS)
        )
        distances = [
            min(round(gap / each * 100), LIDAR_CM + 1) if gap * each > 0 else LIDAR_CM + 1
            for each in northings
        ]
        return {
            "distances": distances, "increment": step, "max_distance": LIDAR_CM,
            "frame": FRAME_NOSE_UP,
        }  # fmt: skip
