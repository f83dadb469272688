"""A differential drive's place: kept across a restart, or else known to be lost."""

import json
import math

from gateway.errors import Failed
from gateway.sdk.driver import Driver
from gateway.sdk.odometry import Axle, Pair, Place
from gateway.sdk.vocabulary import Pose

FILE, FORMAT = "odometry.json", 1
# Both of these are our own.
SAVE_EVERY_S = 1.0
UNSEEN_TRAVEL_S = 5.0
"""The longest run at top speed that a new worker adds to the stored place."""


class Reckoning:
    def __init__(self, driver: Driver, axle: Axle, track: float, top_speed: float) -> None:
        self._driver, self._axle, self._track, self._top_speed = driver, axle, track, top_speed
        self._place: Place | None = Place()
        self._saved_at = -math.inf
        self.problem: str | None = None

    def take_up(self, counts: Pair) -> None:
        """Or a restart would move the fence to wherever the vehicle then stood."""
        try:
            if not self._driver.place_matters or (text := self._driver.store.read(FILE)) is None:
                return
            place, stored = _load(text)
            if self._axle.restarted(stored, counts):
                raise ValueError("the controller's counters have started afresh")
            if self._axle.apart(stored, counts) > UNSEEN_TRAVEL_S * self._top_speed:
                raise ValueError("the wheels have gone far since it was saved")
        except (ValueError, Failed) as error:
            self.lose(str(error))
        else:
            self._place = place
            self.roll(self._axle.step(stored, counts))

    def lose(self, why: str) -> None:
        """With no place in the pose, a fence refuses to move it."""
        if self._driver.place_matters:
            self._place = None
            self.problem = (
                f"its place is not known, since {why}; say where it stands, with set_pose"
            )
            self._driver.set_alarm("place_lost", self.problem)
            self._driver.store.write(FILE, json.dumps({"format": FORMAT, "lost": why}))

    def set(self, place: Place) -> None:
        self._place, self.problem = place, None
        self._driver.set_alarm("place_lost", None)
        self._save()

    def roll(self, step: Pair) -> None:
        if self._place:
            self._place.roll(*step, self._track)
        if self._axle.moved_at > self._saved_at <= self._driver.now - SAVE_EVERY_S:
            self._save()

    def pose(self, speed: float) -> Pose:
        if (place := self._place) is None:
            return Pose(speed=speed)
        heading = math.degrees(place.heading) % 360
        return Pose(north=place.north, east=place.east, heading=heading, speed=speed)

    def _save(self) -> None:
        if self._place and self._axle.counts and self._driver.place_matters:
            self._saved_at = self._driver.now
            facts = {"format": FORMAT, **vars(self._place), "counts": self._axle.counts}
            self._driver.store.write(FILE, json.dumps(facts))


def _load(text: str) -> tuple[Place, Pair]:
    """Raises `ValueError`."""
    lost = f"{FILE} holds no place in format {FORMAT}"
    try:
        found = json.loads(text)
        lost = str(found.get("lost", lost))[:200]
        north, east, heading, left, right = numbers = [
            float(each)
            for each in (found["north"], found["east"], found["heading"], *found["counts"])
        ]
        if found["format"] == FORMAT and all(abs(each) < 1e15 for each in numbers):
            return Place(north, east, heading), (left, right)
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        pass
    raise ValueError(lost)
