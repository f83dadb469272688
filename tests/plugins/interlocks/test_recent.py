"""Of the latest setpoints, the fastest on each course is kept."""

import random

from plugins.interlocks.spatial.figures import Motion, Turn
from plugins.interlocks.spatial.recent import MAX_COURSES, Recent


def moving(forward, right=0.0, rate=0.0):
    return Motion(forward, right, 0.0, Turn(rate))


def test_it_agrees_with_a_search_of_them_all():
    chance, recent, every = random.Random(1), Recent(), []
    for now in range(400):
        course = chance.choice([(1, 0, 0), (-1, 0, 0), (1, 1, 0), (0, 1, 0), (1, 0, 5)])
        speed = chance.randint(1, 6)
        motion = moving(speed * course[0], speed * course[1], course[2])
        recent.note(now, motion)
        every.append((speed, now, course, motion))
        since = now - chance.randint(-1, 30)
        fastest = {course: motion for _, at, course, motion in sorted(every) if at >= since}
        assert sorted(recent.since(since)) == sorted(fastest.values())
        assert recent.last == motion


def test_only_the_latest_courses_are_kept():
    recent = Recent()
    for number in range(MAX_COURSES + 1):
        recent.note(0, moving(1, rate=number))
    assert [each.turn.rate for each in recent.since(0)] == list(range(MAX_COURSES, 0, -1))


def test_only_the_latest_on_one_course_are_kept():
    recent = Recent()
    for number in range(MAX_COURSES + 1):
        recent.note(0, moving(1000 - number))
    assert recent.since(0) == [moving(999)]


def test_a_steady_stream_does_not_push_out_a_faster_one():
    recent = Recent()
    for speed in (2, *[1] * 2 * MAX_COURSES):
        recent.note(0, moving(speed))
    assert recent.since(0) == [moving(2)]
