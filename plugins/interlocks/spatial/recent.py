"""The latest setpoints, of which only the fastest on each course can matter to a stop."""

import math

from .figures import Motion, Turn

MAX_COURSES = 256


class Recent:
    def __init__(self) -> None:
        self._courses: dict[tuple[float, Turn], list[tuple[float, Motion]]] = {}
        """In the order of their last use. On each, the times rise and the speeds fall."""

    @property
    def last(self) -> Motion:
        return next(reversed(self._courses.values()))[-1][1]

    def note(self, now: float, motion: Motion) -> None:
        course = math.atan2(motion.right, motion.forward), motion.turn
        earlier = self._courses.pop(course, [])[1 - MAX_COURSES :]
        faster = [each for each in earlier if _speed(each[1]) > _speed(motion)]
        self._courses[course] = [*faster, (now, motion)]
        if len(self._courses) > MAX_COURSES:
            del self._courses[next(iter(self._courses))]

    def since(self, time: float) -> list[Motion]:
        found = []
        for motions in reversed(self._courses.values()):
            if motions[-1][0] < time:
                break
            found.append(next(motion for at, motion in motions if at >= time))
        return found


def _speed(motion: Motion) -> float:
    return math.hypot(motion.forward, motion.right)
