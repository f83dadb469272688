"""Whether the autopilot still has our goal, by the distance that it says it has to go."""

import math

from gateway.sdk import Failed, Waypoint

from .listener import Listener

# Our own. It reports whole metres.
OTHER_TARGET_M = 2.5
OTHER_TARGET_FOR_S = 1.2
FARTHEST_M = 65_535


class Diverted(Failed):
    """It is still in `guided`, but on its way to a place that we did not give it."""


class TargetWatch:
    def __init__(self, driver: Listener, goal: Waypoint) -> None:
        self._driver, self._goal = driver, goal
        self._given_at, self._was_taken = driver.now, False
        self._elsewhere_since: float | None = None

    def note_given(self, *, acknowledged: bool) -> None:
        self._given_at, self._elsewhere_since = self._driver.now, None
        self._was_taken = self._was_taken or acknowledged

    def has_our_goal(self) -> bool | None:
        """None if it has not said lately. Raises `Diverted` if it had, and now has another."""
        now, navigation = self._driver.now, self._driver.navigation
        (theirs, said_at), pose = navigation.to_go, navigation.pose
        if said_at < max(self._given_at + 0.3, now - 2.0):
            return None
        ours = math.dist(self._goal[:2], (pose.north or 0.0, pose.east or 0.0))
        slack = OTHER_TARGET_M + 0.01 * ours + (pose.speed or 0.0) * (now - said_at + 0.5)
        arrived = theirs == 0 and ours <= self._driver.options.arrival_radius + slack
        if arrived or abs(min(ours, FARTHEST_M) - theirs) <= slack:
            self._was_taken, self._elsewhere_since = True, None
            return True
        self._elsewhere_since = self._elsewhere_since or said_at
        if self._was_taken and said_at - self._elsewhere_since >= OTHER_TARGET_FOR_S:
            raise Diverted(
                f"another station has given the vehicle a target: it has {theirs} m to go, "
                f"and our goal is {ours:.0f} m away"
            )
        return False

    @property
    def may_lack_it(self) -> bool:
        return not self._was_taken
