"""Each kind of simulated vehicle: its body, its guidance and its parameters."""

import cmath
import math
from typing import Annotated, Literal

from gateway.sdk import Degrees, Options, unit

from ..settings import Id
from . import wheeled
from .guidance import Guidance
from .radio import RADIO_CALIBRATION
from .rover import APPROACH_M_S2, Rover
from .sub import Hull, SubGuidance

Offset = Annotated[float, unit("m", -10_000, 10_000)]
MAV_TYPES = {"boat": 11, "sub": 12}
GROUND_ROVER = 10
COMMON = {"MIS_RESTART": 0.0, "FENCE_ENABLE": 0.0, "FENCE_TYPE": 6.0, "FENCE_ACTION": 1.0}


class SimulatorOptions(Options):
    model: Literal["plain", "rover", "skid", "boat", "sub"] = "plain"
    north: Offset = 0.0
    east: Offset = 0.0
    heading: Degrees = 0.0
    depth: Annotated[float, unit("m", 0, 10_000, "of a sub")] = 0.0
    noise: Annotated[float, unit("m", 0, 100, "how far the reported position wanders")] = 0.0
    tide: Annotated[float, unit("m/s", 0, 10, "for a boat")] = 0.0
    tide_to: Degrees = 0.0
    wall: Offset | None = None
    """Metres north to a wall that runs east and west. With it, the vehicle has a lidar."""
    system: Id | None = None
    """The default is the driver's `system`, or 1."""
    version: Literal[1, 2] = 2
    signing: bool = True
    """Use the driver's `signing_key`, if it has one."""
    fix: bool = True
    failsafe: bool = False
    """Hold when the ground station's heartbeat ceases. ArduRover's default is not to."""
    arming_fault: str = ""
    """Refuse to arm, with this reason."""


def build(options: SimulatorOptions) -> tuple[Guidance, dict[str, float]]:
    place, model = (options.north, options.east, options.heading), options.model
    if model == "sub":
        parameters = {
            "FS_GCS_ENABLE": 2.0, "FS_PILOT_INPUT": 2.0, "FS_PILOT_TIMEOUT": 3.0,
            "SYSID_MYGCS": 255.0, "WPNAV_SPEED": 100.0, **COMMON,
        }  # fmt: skip
        return SubGuidance(Hull(*place, options.depth), parameters), parameters
    skid_steered = model in ("plain", "skid")
    parameters = {
        "FS_GCS_ENABLE": float(options.failsafe),
        "FS_GCS_TIMEOUT": 5.0,
        "SYSID_MYGCS": 255.0,
        "WP_SPEED": 3.0 if model == "skid" else 5.0,
        **RADIO_CALIBRATION,
        **{f"SERVO{number}_FUNCTION": 0.0 for number in range(1, 17)},
        "SERVO1_FUNCTION": 73.0 if skid_steered else 26.0,
        "SERVO3_FUNCTION": 74.0 if skid_steered else 70.0,
        "RC3_DZ": 0.0 if model == "plain" else 30.0,
        "WP_ACCEL": APPROACH_M_S2 if model == "plain" else 0.0,
        "FS_ACTION": 2.0, "FS_TIMEOUT": 1.5, "FS_OPTIONS": 0.0, "RC_OVERRIDE_TIME": 3.0,
        "ATC_ACCEL_MAX": 1.0, "TURN_RADIUS": 0.9, "WP_PIVOT_ANGLE": 60.0, "WP_RADIUS": 2.0,
        "ATC_STR_RAT_MAX": 120.0, "RALLY_TOTAL": 0.0, **COMMON,
    }  # fmt: skip
    if model == "plain":
        return Guidance(Rover(*place), parameters), parameters
    tide = cmath.rect(options.tide, math.radians(options.tide_to)) if model == "boat" else 0j
    builds = {"rover": wheeled.CAR, "skid": wheeled.SKID, "boat": wheeled.BOAT}
    body = wheeled.Wheeled(*place, builds[model], tide)
    return Guidance(body, parameters, boat=model == "boat"), parameters
