"""`ranges`, from the lidars and sonars that look sideways or ahead."""

import math
from typing import NamedTuple

from gateway.sdk import Driver, Ranges, SourceClock, wrap_degrees

from .messages import Fields
from .protocol import UNKNOWN_U16

FRAME_NORTH_UP, FRAME_NOSE_UP = 0, 12  # MAV_FRAME_GLOBAL and MAV_FRAME_BODY_FRD
YAW_ORIENTATIONS = 8  # MAV_SENSOR_ORIENTATION 0 to 7 are level, 45 degrees apart.
BAD_SIGNAL = 1
PROXIMITY_IDS_FROM = 10
"""ArduPilot reports each 45 degree sector of a lidar as a sensor, numbered from here."""
USUAL_WIDTH_DEG = 15.0  # Our own.
KEPT_FOR_S = 1.2
MAX_SENSORS = 64


class _Beam(NamedTuple):
    bearing: float
    distance: float | None
    width: float
    reach: float


class Ranging:
    """Each sensor reports by itself, so the latest of each are joined, and dated by the oldest."""

    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._sensors: dict[tuple[object, ...], tuple[float, float, list[_Beam]]] = {}
        """When each came, when it was observed, and its beams."""
        self._clocks: dict[tuple[object, ...], SourceClock] = {}

    def note_sensor(self, fields: Fields, component: int, age: float) -> None:
        if fields["orientation"] >= YAW_ORIENTATIONS:
            return
        usual = 45.0 if fields["id"] >= PROXIMITY_IDS_FROM else USUAL_WIDTH_DEG
        width = math.degrees(fields["horizontal_fov"] or 0.0)
        beams = []
        if fields["signal_quality"] != BAD_SIGNAL and fields["current_distance"] != UNKNOWN_U16:
            bearing, width = fields["orientation"] * 45.0, width if width > 0 else usual
            beams.append(_beam(bearing, fields["current_distance"], width, fields["max_distance"]))
        sensor = component, fields["id"], fields["orientation"]
        self._keep(sensor, beams, age, fields["time_boot_ms"] / 1e3)

    def note_scan(self, fields: Fields, component: int, age: float, heading: float | None) -> None:
        step, first = fields["increment_f"] or fields["increment"], fields["angle_offset"] or 0.0
        if fields["frame"] == FRAME_NORTH_UP and heading is not None:
            first -= heading
        elif fields["frame"] != FRAME_NOSE_UP:
            return
        within_a_turn = min(len(fields["distances"]), math.ceil(360 / abs(step))) if step else 0
        beams = [
            _beam(first + at * step, centimetres, abs(step), fields["max_distance"])
            for at, centimetres in enumerate(fields["distances"][:within_a_turn])
            if centimetres != UNKNOWN_U16
        ]
        sensor = component, fields["sensor_type"], fields["angle_offset"], step
        self._keep(sensor, beams, age, fields["time_usec"] / 1e6)

    def _keep(
        self, sensor: tuple[object, ...], beams: list[_Beam], age: float, stamp: float
    ) -> None:
        """`age` is the link's. A sensor's own stamp also shows a reading that it repeats."""
        now = self._driver.now
        if stamp and (sensor in self._clocks or len(self._clocks) < MAX_SENSORS):
            age = max(age, self._clocks.setdefault(sensor, SourceClock()).age(stamp, now))
        lately = {key: each for key, each in self._sensors.items() if now - each[0] < KEPT_FOR_S}
        self._sensors = dict(list(lately.items())[-MAX_SENSORS:]) | {
            sensor: (now, now - age, beams)
        }
        every = [beam for _, _, beams in self._sensors.values() for beam in beams]
        ranges = Ranges(
            [beam.bearing for beam in every],
            [beam.distance for beam in every],
            tuple(beam.width for beam in every),
            tuple(beam.reach for beam in every),
        )
        self._driver.publish(ranges, age=now - min(each[1] for each in self._sensors.values()))


def _beam(bearing: float, centimetres: int, width: float, reach_cm: int) -> _Beam:
    distance = centimetres / 100 if centimetres < reach_cm else None
    return _Beam(wrap_degrees(bearing), distance, width, reach_cm / 100)
