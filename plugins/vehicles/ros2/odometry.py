"""What a robot's odometry shows: where it is, whether it rests, and whether to believe that."""

import math
from collections import deque
from typing import NamedTuple

from gateway import sdk

from .options import RobotOptions
from .protocol import Odom, require_within

# All of these are our own.
FARTHEST_M = 2e7
"""Some robots count from the zero of their UTM zone."""
FASTEST_M_S = 100.0
FASTEST_RAD_S = 100.0
STILL_FOR_S = 1.0
UNSHOWN_STILL_FOR_S = 3.0
"""After a command that it never showed, several copies of the stop must have gone out."""
FOLLOW_WITHIN_S = 1.5
LEAST_JUDGED = 0.1
"""Of the top speed, or the top rate of turn. A robot that is asked for less may stand."""
SUSPECT_AFTER_S = 0.3
WARY_FOR_S = 60.0
CHANGE_M, CHANGE_DEG = 0.005, 0.5
JUMP_M, JUMP_TIMES_TOP_SPEED = 0.5, 3.0


class Sample(NamedTuple):
    """In the gateway's axes."""

    at: float
    place: complex
    """North and east."""
    down: float
    heading: float
    speed: float
    turn_rate: float
    has_stamp: bool

    def is_apart_from(self, other: "Sample", metres: float, degrees: float) -> bool:
        turned = abs(sdk.wrap_degrees(self.heading - other.heading))
        return abs(self.place - other.place) > metres or turned > degrees


def read_sample(odom: Odom, at: float) -> Sample:
    """ROS's x is east and its y north, and its yaw runs anticlockwise from east."""
    (east, north, up), (x, y, z, w) = odom.position, odom.orientation
    forward, left, spin = odom.twist
    require_within(FARTHEST_M, x=east, y=north, z=up)
    require_within(FASTEST_M_S, speed=math.hypot(forward, left))
    require_within(FASTEST_RAD_S, turn_rate=spin)
    if not 0.9 < math.hypot(x, y, z, w) < 1.1:
        raise ValueError("its orientation is no unit quaternion")
    yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
    return Sample(
        at, complex(north, east), 0.0 - up, (90 - math.degrees(yaw)) % 360,
        math.hypot(forward, left), -math.degrees(spin), bool(odom.stamp),
    )  # fmt: skip


class Odometer:
    def __init__(self, options: RobotOptions) -> None:
        self._options = options
        self._still: deque[Sample] = deque()
        """The last second's samples, back to the one that last showed motion."""
        self._changed: Sample | None = None
        """Where the pose last changed to."""
        self._moved_at = self._still_since = self._set_off_at = -math.inf
        self._urged_since = self._suspect_since = math.inf
        self._commanded = self._twist_seen = False
        self.latest: Sample | None = None
        self.is_stuck = False
        """Its pose stood while it was told to move, and has not changed since."""

    @property
    def speed(self) -> float | None:
        """Unknown for a robot that moves but leaves its twist at zero."""
        left_out = self._moved_at > -math.inf and not self._twist_seen
        return None if left_out or self.latest is None else self.latest.speed

    def note_command(self, speed: float, turn_rate: float, now: float) -> None:
        options, moves = self._options, bool(speed or turn_rate)
        if moves and not self._commanded:
            self._set_off_at = now
        if moves:
            self._suspect_since = math.inf
        elif self._stood_urged_for() > SUSPECT_AFTER_S:
            self._suspect_since = now
        self._commanded = moves
        spins = not options.turn_radius and abs(turn_rate) >= LEAST_JUDGED * options.turn_rate
        urged = spins or speed >= LEAST_JUDGED * options.top_speed
        self._urged_since = min(self._urged_since, now) if urged else math.inf

    def jump_to(self, sample: Sample) -> float:
        """Metres from the last sample, if it cannot have driven them. Otherwise 0."""
        if (last := self.latest) is None:
            return 0.0
        step, seconds = abs(sample.place - last.place), max(0.0, sample.at - last.at)
        fastest = JUMP_TIMES_TOP_SPEED * max(self._options.top_speed, last.speed, sample.speed)
        restarted = seconds > self._options.silence_timeout and abs(sample.place) < CHANGE_M
        return step if step > JUMP_M + (0.0 if restarted else fastest * seconds) else 0.0

    def note(self, sample: Sample) -> None:
        if self.latest is None or sample.at - self.latest.at > self._options.silence_timeout:
            self._still_since = sample.at  # Nothing is known of the time between.
        if self._shows_motion(sample):
            self._moved_at = self._still_since = sample.at
            self._still.clear()
        self._still.append(sample)
        while len(self._still) > 1 and sample.at - self._still[1].at >= STILL_FOR_S:
            self._still.popleft()
        if self._changed is None or sample.is_apart_from(self._changed, CHANGE_M, CHANGE_DEG):
            self._changed, self.is_stuck = sample, False
        self._twist_seen = self._twist_seen or bool(sample.speed or sample.turn_rate)
        self.latest = sample

    def fails_to_follow(self) -> bool:
        """By its pose, since odometry that has frozen may go on giving a speed."""
        return self._stood_urged_for() > FOLLOW_WITHIN_S + self._options.lag

    def has_thawed(self) -> bool:
        """True once, if it stood under its last command, and shows motion long after the zero."""
        thawed = STILL_FOR_S < self._moved_at - self._suspect_since < WARY_FOR_S
        if thawed:
            self._suspect_since = math.inf
        return thawed

    def _stood_urged_for(self) -> float:
        if self.latest is None or self._changed is None:
            return 0.0
        return self.latest.at - max(self._urged_since, self._changed.at)

    def evidence(self, stop: sdk.StopOrder) -> sdk.Evidence:
        if (latest := self.latest) is None or latest.at <= stop.since:
            return sdk.Evidence("unclear", "no new odometry has come since the stop")
        if self._moved_at == latest.at:
            return sdk.Evidence("moving", "its odometry shows motion")
        if self.is_stuck:
            return sdk.Evidence("unclear", "its odometry did not show it move, so may be frozen")
        if not latest.has_stamp and self._moved_at < stop.since - STILL_FOR_S:
            return sdk.Evidence("unobservable", "its odometry has no stamps, and has not changed")
        unshown = stop.commands and self._moved_at <= self._set_off_at
        needed = UNSHOWN_STILL_FOR_S + self._options.lag if unshown else STILL_FOR_S
        if latest.at - max(self._still_since, stop.since) < needed:
            return sdk.Evidence("unclear", "its odometry has only just shown rest")
        return sdk.Evidence("stopped", "its odometry shows rest")

    def _shows_motion(self, sample: Sample) -> bool:
        speed, turn_rate = self._options.rest_speed, self._options.rest_turn_rate
        if sample.speed > speed or abs(sample.turn_rate) > turn_rate:
            return True
        earlier = self._still[0] if self._still else sample
        return sample.is_apart_from(earlier, speed * STILL_FOR_S, turn_rate * STILL_FOR_S)
