"""Whether a vehicle moves as its driver tells the interlocks that it does."""

import cmath
import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from gateway.sdk.geo import wrap_degrees
from gateway.testing.rig import Rig

Track = Sequence[tuple[float, Mapping[str, Any]]]

CLEAR_TURN_DEG = 10.0
CLEAR_RUN_M = 0.05


def tracks(rig: Rig, since: float) -> list[Track]:
    """The poses that the driver reported, and the true ones if the simulator publishes them."""
    topics = [f"{rig.vehicle.name}/telemetry/{name}/" for name in ("pose", "simulated_pose")]
    return [
        [(event.t, event.data) for event in rig.events if event.topic == topic and event.t >= since]
        for topic in topics
    ]


def turns_left(track: Track) -> bool:
    """By its heading, or by the bend of its path, which a heading of the wrong sense would hide."""
    headings = [pose["heading"] for _, pose in track if pose.get("heading") is not None]
    turned = sum(wrap_degrees(later - earlier) for earlier, later in pairwise(headings))
    courses = [math.degrees(cmath.phase(step)) for _, step in _steps(track, 0.0)]
    bends = [wrap_degrees(later - earlier) for earlier, later in pairwise(courses)]
    steady = len(bends) > 2 and all(bend < 0 for bend in bends[len(bends) // 2 :])
    return turned < -CLEAR_TURN_DEG or (steady and sum(bends) < -3 * CLEAR_TURN_DEG)


def fastest(track: Track) -> float:
    """The median over the last seconds, by its places; or else by the speed that it gives."""
    speeds = [abs(step) / seconds for seconds, step in _steps(track, 1.0)]
    speeds = speeds or [abs(pose["speed"]) for _, pose in track if pose.get("speed") is not None]
    last = sorted(speeds[len(speeds) // 2 :])
    return last[len(last) // 2] if last else 0.0


def _steps(track: Track, least_s: float) -> list[tuple[float, complex]]:
    places = [
        (t, complex(pose["north"], pose["east"]))
        for t, pose in track
        if pose.get("north") is not None and pose.get("east") is not None
    ]
    steps, last = [], places[:1]
    for t, place in places:
        if t - last[0][0] > least_s and abs(place - last[0][1]) >= CLEAR_RUN_M:
            steps.append((t - last[0][0], place - last[0][1]))
            last = [(t, place)]
    return steps
