"""The common telemetry, made from the autopilot's own messages."""

import math
from collections import deque
from typing import Annotated

from gateway.sdk import (
    Driver,
    Latitude,
    LocalFrame,
    Longitude,
    Pose,
    Refused,
    Telemetry,
    Timer,
    Volts,
    unit,
)

from .headway import POSE_FRESH_S, Headway
from .messages import Fields
from .protocol import DEGREES_E7, UNKNOWN_U16

SEVERITIES = ("emergency", "alert", "critical", "error", "warning", "notice", "info", "debug")
CHUNK_BYTES = 50
LATELY_S = 3.0
CHUNK_WAIT_S = 0.3
GPS_2D_FIX = 2
NULL_ISLAND_DEG = 0.1
"""Before its first fix, an estimator reports its own drift from latitude 0, longitude 0."""
EKF_HAS_POSITION = 0x08 | 0x10  # EKF_STATUS_FLAGS: relative or absolute.


class Status(Telemetry):
    """The autopilot's state, at each of its heartbeats."""

    armed: bool
    mode: str
    custom_mode: int
    state: str | None
    kind: str
    system: int
    component: int
    fix: bool
    failsafe: Annotated[bool | None, unit("", about="it acts when our heartbeat ceases")]
    failsafe_action: Annotated[str | None, unit("", about="none, disarm, or the mode it ends in")]
    origin: tuple[Latitude, Longitude] | None


class Battery(Telemetry):
    """The main battery. What the vehicle does not measure is null."""

    voltage: Volts | None
    current: Annotated[float, unit("A")] | None
    remaining: Annotated[float, unit("%")] | None

    @classmethod
    def from_sys_status(cls, fields: Fields) -> "Battery":
        millivolts, centiamps = fields["voltage_battery"], fields["current_battery"]
        return cls(
            None if millivolts in (0, UNKNOWN_U16) else millivolts / 1000,
            None if centiamps == -1 else centiamps / 100,
            None if fields["battery_remaining"] < 0 else float(fields["battery_remaining"]),
        )


class Text(Telemetry):
    """Words from the autopilot, with control characters spelt out."""

    severity: str
    text: str


class Navigation:
    """Where the vehicle is."""

    def __init__(self, origin: tuple[float, float] | None) -> None:
        self.frame = LocalFrame(*origin) if origin else None
        self._lives_near_zero = origin is not None and _near_zero(*origin)
        self.pose = Pose()
        self.posed_at = -math.inf
        self.velocity = 0j
        """Over the ground: north + east j."""
        self.to_go = 0, -math.inf
        """Whole metres to the autopilot's own target, and when it said so."""
        self.reports = 0
        self.headway = Headway()
        self._gps_lost = self._estimator_has_position = False

    def note_gps(self, fields: Fields) -> None:
        self._gps_lost = fields["fix_type"] < GPS_2D_FIX

    def note_estimator(self, fields: Fields) -> None:
        self._estimator_has_position = bool(fields["flags"] & EKF_HAS_POSITION)

    def note_position(self, fields: Fields, now: float, dives: bool) -> Pose:
        """`now` is when it was observed."""
        lat, lon = fields["lat"] / DEGREES_E7, fields["lon"] / DEGREES_E7
        heading = fields["hdg"] / 100 % 360 if fields["hdg"] <= 36000 else None
        down = -fields["relative_alt"] / 1000
        # An autopilot that has lost its position goes on sending the last one.
        lost = self._gps_lost and not self._estimator_has_position
        unfixed = not (lat or lon) or (_near_zero(lat, lon) and not self._lives_near_zero)
        if lost or unfixed or abs(lat) > 90 or abs(lon) > 180:
            self.pose = Pose(heading=heading, down=down if dives else None)
        else:
            self.frame = self.frame or LocalFrame(lat, lon)
            north, east = self.frame.to_metres(lat, lon)
            self.velocity = complex(fields["vx"], fields["vy"]) / 100
            speed = math.hypot(fields["vx"], fields["vy"]) / 100
            self.pose = Pose(north, east, down, heading, speed, lat, lon)
        self.posed_at = now
        self.reports += 1
        self.headway.note(self.pose, now)
        return self.pose

    def require_fix(self, now: float) -> None:
        if now - self.posed_at > POSE_FRESH_S:
            raise Refused(
                "the vehicle has no position fix that it has sent lately; a lease asks it for one, "
                "so hold the lease for a moment first"
            )
        if self.pose.lat is None:
            raise Refused("the vehicle has no position fix")

    def has_fix(self, now: float, max_age: float) -> bool:
        return self.pose.lat is not None and now - self.posed_at <= max_age


def _near_zero(lat: float, lon: float) -> bool:
    return max(abs(lat), abs(lon)) < NULL_ISLAND_DEG


class Texts:
    """Publishes STATUSTEXT, with the pieces of a long one joined, and remembers complaints."""

    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._pieces: list[Fields] = []
        self._timer: Timer | None = None
        self._latest: deque[tuple[float, str]] = deque(maxlen=16)
        self._complaints: deque[tuple[float, str]] = deque(maxlen=8)

    def note(self, fields: Fields) -> None:
        last = self._pieces[-1] if self._pieces else None
        if last and (fields["id"] != last["id"] or fields["chunk_seq"] <= last["chunk_seq"]):
            self._publish()
        self._pieces.append(fields)
        if not fields["id"] or len(fields["text"].encode()) < CHUNK_BYTES:
            self._publish()
        elif self._timer is None:
            self._timer = self._driver.after(CHUNK_WAIT_S, self._publish)

    def complaints_since(self, time: float) -> list[str]:
        """Texts of warning severity or worse, each once."""
        return list(dict.fromkeys(text for at, text in self._complaints if at >= time))

    def lately(self) -> str:
        """The complaints of the last seconds, as the end of a sentence."""
        return "".join(f": {text}" for text in self.complaints_since(self._driver.now - LATELY_S))

    def said_since(self, words: str, time: float) -> bool:
        return any(at > time and words in text for at, text in self._latest)

    def _publish(self) -> None:
        if self._timer:
            self._timer.cancel()
        pieces, self._pieces, self._timer = self._pieces, [], None
        text = "".join(piece["text"] for piece in pieces)
        severity = min(pieces[0]["severity"], len(SEVERITIES) - 1)
        self._latest.append((self._driver.now, text))
        if severity <= SEVERITIES.index("warning"):
            self._complaints.append((self._driver.now, text))
        self._driver.publish(Text(SEVERITIES[severity], text))
