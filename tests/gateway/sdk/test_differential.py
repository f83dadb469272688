import json
import math

import pytest

from gateway import sdk
from gateway.errors import Refused
from gateway.testing import Rig

GEOMETRY = {"counts_per_metre": 1000, "track": 0.5, "top_speed": 1.0}


class Base(sdk.DifferentialDrive):
    counter_bits = 16

    def start(self):
        self.speeds = None

    def turn_wheels(self, left, right):
        self.speeds = left, right
        self.write(b"go")


class Watcher(sdk.Interlock):
    def start(self):
        self.watch(self.vehicle.name, "pose")


class Bench(Rig):
    def __init__(self, options=GEOMETRY, counts=(0, 0), store=None, watched=False, **members):
        driver, interlocks = type("Variant", (Base,), members), {Watcher: {}} if watched else {}
        super().__init__(driver, options, sim=None, store=store, interlocks=interlocks)
        self.counts = list(counts)
        self.roll(0.05)
        self.acquire()

    def roll(self, seconds, left=0.0, right=0.0, **drive):
        """At these counts a second."""
        for _ in range(round(seconds * 20)):
            if drive and not self.published("safety")[1:]:
                self.command("drive", **drive)
            self.run(0.05)
            self.counts = [self.counts[0] + left / 20, self.counts[1] + right / 20]
            self.driver.note_counts(*(round(each) % 2**16 for each in self.counts))
            self.vehicle.motion.input_read()
            self.run(0)

    @property
    def place(self):
        pose = self.latest("pose")
        return pytest.approx((pose["north"], pose["east"], pose["heading"]), abs=0.01)

    @property
    def warnings(self):
        return [each["reason"] for each in self.published("safety") if each["event"] == "warning"]


@pytest.mark.parametrize(
    ("name", "args", "speeds"),
    [
        ("drive", {"forward": 0.5, "turn": 0.25}, (750, 250)),
        ("drive", {"forward": 1, "turn": -1}, (0, 1000)),
        ("velocity", {"forward": 0.2, "yaw_rate": math.degrees(0.4)}, (300, 100)),
        ("velocity", {"forward": -3, "yaw_rate": math.degrees(4)}, (-500, -1000)),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_wheel_speeds(name, args, speeds, sign):
    rig = Bench(GEOMETRY | {"invert_right": sign < 0})
    rig.command(name, **args)
    assert rig.driver.speeds == pytest.approx((speeds[0], sign * speeds[1]))


def test_it_cannot_move_sideways():
    with pytest.raises(Refused, match="sideways"):
        Bench().command("velocity", right=0.1)


@pytest.mark.parametrize("start", [0, 32_000, 65_000])
def test_the_pose_follows_the_wheels_across_a_wrap(start):
    rig = Bench(counts=(start, start))
    rig.roll(2, 1000, 1000)
    assert (rig.place, rig.latest("pose")["speed"]) == ((2, 0, 0), pytest.approx(1, abs=0.05))
    rig.roll(2, 625 * math.pi / 2, 375 * math.pi / 2)  # A quarter circle of 1 m, to the right.
    assert rig.latest("pose")["heading"] == pytest.approx(90, abs=0.1)
    rig.roll(4, -1000, -1000)
    assert [rig.latest("pose")[name] for name in ("north", "east")] == pytest.approx(
        [3, -3], abs=0.01
    )


def test_an_inverted_wheel_counts_backwards():
    rig = Bench(GEOMETRY | {"invert_left": True})
    rig.roll(1, -500, 500)
    assert rig.place == (0.5, 0, 0)


@pytest.mark.parametrize(
    ("wheels", "state"), [((0, 0), "stopped"), ((300, -300), "stopping"), ((0, 30), "stopping")]
)
def test_rest_is_judged_by_each_wheel(wheels, state):
    rig = Bench()
    rig.request("stop")
    rig.roll(1.4, *wheels)
    assert rig.motion_state == "stopping"
    rig.roll(0.3, *wheels)
    assert rig.motion_state == state


def test_a_motor_that_is_held_still_under_power_is_not_stopped_until_it_says_so():
    rig = Bench(confirms_halt=True)
    rig.driver.note_halted()
    rig.roll(0.1)
    rig.request("stop")
    rig.roll(5)
    assert rig.motion_state == "stopping"
    rig.driver.note_halted()
    rig.roll(0.1)
    assert rig.motion_state == "stopped"


def test_a_counter_that_flickers_by_one_is_at_rest():
    rig = Bench(GEOMETRY | {"counts_per_metre": 50})
    rig.request("stop")
    for step in [20, -20] * 20:
        rig.roll(0.05, step, step)
    assert rig.motion_state == "stopped"


@pytest.mark.parametrize(("right", "how"), [(0, "does not turn"), (-500, "turns the wrong way")])
def test_a_wheel_that_does_not_follow_trips_a_stop(right, how):
    rig = Bench()
    rig.roll(1.4, 500, right, forward=0.5)
    assert rig.motion_state == "commanded"
    rig.roll(0.4, 500, right, forward=0.5)
    assert f"the right wheel {how}" in rig.request("state")["last_stop"]
    assert rig.driver.speeds == (0, 0)


def test_a_dead_encoder_is_found_at_a_crawl_too():
    rig = Bench()
    rig.roll(20, 20, 20, forward=0.02)
    rig.roll(7, forward=0.02)
    assert rig.motion_state == "commanded"
    rig.roll(1, forward=0.02)
    assert "does not turn" in rig.request("state")["last_stop"]


def test_a_late_reply_loses_no_distance_and_inflates_no_speed():
    rig = Bench()
    for _ in range(4):
        rig.roll(0.6, 900, 900, forward=0.9)
        for _ in range(7):
            rig.command("drive", forward=0.9)
            rig.run(0.1)
        rig.driver.note_counts(*rig.counts)
        assert rig.vehicle.latest("vehicle", "pose").age == pytest.approx(0.7)
        rig.counts = [each + 630 for each in rig.counts]
    rig.roll(0.1, 900, 900, forward=0.9)
    assert (rig.place, rig.warnings) == ((0.9 * 5.3, 0, 0), [])
    assert max(pose["speed"] for pose in rig.published("telemetry/pose")) < 0.95


def test_a_speed_that_nobody_asked_for_is_reported_once_it_lasts():
    rig = Bench()
    rig.roll(2, 1500, 1500, forward=0.5)
    assert rig.latest("pose")["speed"] == pytest.approx(1.5, rel=0.05)


def test_one_damaged_reading_is_dropped():
    rig = Bench()
    rig.roll(1, 500, 500, forward=0.5)
    rig.driver.note_counts(500 + 2**13, 500)
    rig.roll(1, 500, 500, forward=0.5)
    assert (rig.place, rig.warnings, rig.motion_state) == ((1, 0, 0), [], "commanded")


def test_a_restart_while_it_moved_unheard_loses_the_place_until_it_is_set():
    rig = Bench(watched=True)
    rig.roll(1, 1000, 1000)
    rig.run(3)
    rig.counts = [0, 0]
    for _ in range(2):
        rig.roll(0.5)
        assert rig.latest("pose")["north"] is None
        assert "moved unseen" in rig.request("state")["alarms"][0]["text"]
        rig.kill_worker()
    rig.roll(3)
    rig.acquire()
    rig.command("set_pose", north=2)
    rig.roll(0.1)
    assert (rig.place, rig.request("state")["alarms"]) == ((2, 0, 0), [])


@pytest.mark.parametrize(
    ("speed", "counts", "known"),
    [
        (0, (1000, 1000), True),
        (0, (0, 0), True),
        (0, (1000, 0), True),
        (0, (1000, 1400), False),
        (500, (2200, 2300), True),
        (500, (1500, 0), False),
        (500, (1500, 300), False),
        (500, (1500, 9000), False),
    ],
)
def test_after_a_silence_the_counters_must_show_what_it_could_have_done(speed, counts, known):
    rig = Bench(watched=True)
    rig.roll(2, 500, 500)
    rig.roll(0.5, speed, speed)
    rig.run(3)
    rig.counts = list(counts)
    rig.roll(0.1)
    heading = rig.latest("pose")["heading"]
    assert abs(sdk.wrap_degrees(heading)) < 12 if known else heading is None
    if not known:
        with pytest.raises(Refused, match="with set_pose"):
            rig.command("drive", forward=0.1)


def test_one_counter_that_restarts_at_once_turns_nothing():
    rig = Bench()
    rig.roll(2, 500, 500)
    rig.counts[1] = 0
    rig.roll(0.5)
    assert (rig.place, len(rig.warnings)) == ((1, 0, 0), 1)


@pytest.mark.parametrize("phase", [0.0, 0.01, 0.09])
def test_wheels_that_report_apart_show_no_turn_whatever_is_lost(phase):
    rig = Bench(counter_bits=None)
    rig.driver.note_wheel(1, 0, 0)
    start = rig.now
    for number in range(50):
        for side, wait in enumerate((phase, 0.1 - phase)):
            if (number, side) not in ((10, 0), (20, 1)):
                rig.driver.note_wheel(side, 1000 * (rig.now - start), 1000)
            rig.run(wait)
    assert rig.place == (4.9 + phase, 0, 0)
    for _ in range(15):
        rig.driver.note_wheel(1, 5000, 0)
        rig.run(0.1)
    assert "only the right wheel reports" in rig.request("state")["alarms"][0]["text"]


def test_a_heavy_vehicle_may_take_its_time_to_reverse():
    rig = Bench()
    for speed in range(1000, -1000, -20):
        rig.roll(0.05, speed, speed, forward=-1)
    assert rig.motion_state == "commanded"


@pytest.mark.parametrize("silence", [0, 30])
def test_a_controller_that_restarts_does_not_move_the_pose(silence):
    rig = Bench()
    rig.roll(2, 1000, 1000)
    rig.run(silence)
    rig.counts = [0, 0]
    rig.roll(0.1)
    rig.roll(1, 500, 500)
    assert rig.place == (2.5, 0, 0)
    assert ["jumped" in each for each in rig.warnings] == [True]


def test_counters_that_are_far_too_fast_trip_a_stop_and_give_no_pose():
    rig = Bench()
    rig.roll(0.3, 20_000, 20_000, forward=1)
    assert "check counts_per_metre" in rig.request("state")["last_stop"]
    assert len(rig.published("telemetry/pose")) == 1


@pytest.mark.parametrize(("watched", "north"), [(True, 2.7), (False, 0)])
def test_a_pose_that_is_watched_outlasts_the_worker(watched, north):
    rig = Bench(watched=watched)
    rig.roll(2.5, 1000, 1000)
    rig.kill_worker()
    rig.counts = [2700, 2700]
    rig.roll(0.1)
    assert (rig.place, rig.warnings) == ((north, 0, 0), [])


STORED = {"format": 1, "north": 3, "east": 4, "heading": math.pi / 2, "counts": [900, 900]}


@pytest.mark.parametrize(
    ("stored", "count", "place", "words"),
    [
        (STORED, 1900, (3, 5, 90), None),
        (STORED, 0, (None,) * 3, "started afresh"),
        (STORED, 9000, (None,) * 3, "gone far"),
        (STORED | {"format": 2}, 900, (None,) * 3, "no place in format 1"),
        (STORED | {"north": math.nan}, 900, (None,) * 3, "no place in format 1"),
        ([], 900, (None,) * 3, "no place in format 1"),
    ],
)
def test_a_stored_place_is_taken_up_only_if_the_counters_go_on_from_it(stored, count, place, words):
    store = sdk.Store()
    store.write("odometry.json", json.dumps(stored))
    rig = Bench(counts=(count, count), store=store, watched=True)
    assert rig.place == place
    assert [words in each["text"] for each in rig.request("state")["alarms"]] == [True] * bool(
        words
    )


def test_the_place_can_be_set_while_it_stands():
    rig = Bench(watched=True)
    rig.roll(0.5, 500, 500)
    with pytest.raises(Refused, match="only while it stands"):
        rig.command("set_pose")
    rig.roll(1)
    rig.command("set_pose", north=1, east=2, heading=-90)
    rig.kill_worker()
    rig.roll(0.1)
    assert rig.place == (1, 2, 270)


def test_missing_geometry_is_named():
    with pytest.raises(sdk.ConfigError, match=r"counts_per_metre: is required\n.*top_speed: is"):
        Bench({"track": 0.3}, unmeasured_speed=10)


def test_without_geometry_no_metres_are_made_up():
    rig = Bench({}, unmeasured_speed=10)
    rig.command("drive", forward=0.5)
    described = rig.request("describe")
    assert (list(described["commands"]), described["telemetry"]) == (["drive"], {})
    assert (rig.driver.speeds, rig.driver.top_speed) == ((5, 5), None)


def test_without_encoders_the_link_is_the_port_and_a_stop_is_only_sent():
    blind = type("Blind", (Base,), {"has_encoders": False})
    rig = Rig(blind, {"track": 0.5, "top_speed": 2}, sim=None)
    rig.acquire()
    rig.command("velocity", forward=1.5)
    assert rig.driver.speeds == (1.5, 1.5)
    rig.run(10)
    assert rig.motion_state == "stop_sent"
