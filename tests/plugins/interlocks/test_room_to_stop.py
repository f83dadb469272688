"""What the spatial interlocks share: their figures, and what they take to be moving."""

import math
from collections.abc import Sized

import pytest

from gateway import sdk
from gateway.sdk import Handling
from plugins.interlocks.spatial.geofence import Geofence
from tests.plugins.interlocks.bench import SpatialBench, refusal
from tests.plugins.interlocks.spatial_rig import SQUARE

HOME = {"north": 0, "east": 0}
NO_POSE = "cart has not reported its pose"


def fenced(options=(), **vehicle):
    return SpatialBench(Geofence, {"polygon": SQUARE, **dict(options)}, **vehicle)


@pytest.mark.parametrize(
    ("option", "driver", "vehicle", "hold"),
    [
        (None, 3, {"format": 1}, 0.5),
        (None, 3, {"format": 2}, 3),
        (None, None, {"format": 2}, 0.5),
        (2, 3, {"format": 1}, 2),
        (None, None, {"time_scale": 4}, 2),
    ],
)
def test_a_setpoint_is_planned_to_last_until_it_expires_or_the_vehicle_drops_it(
    option, driver, vehicle, hold
):
    bench = fenced({"keeps_setpoint": option}, handling=Handling(keeps_setpoint=driver), **vehicle)
    assert bench.interlock.figures().hold == hold


@pytest.mark.parametrize(
    ("option", "handling", "planned"), [(5, 3, 20), (None, 3, 12), (None, None, 8)]
)
def test_the_top_speed_is_the_options_or_else_the_drivers_in_the_present_gear(
    option, handling, planned
):
    bench = fenced({"top_speed": option}, handling=Handling(handling, gain=4))
    assert bench.interlock.figures().top_speed == planned


def test_a_figure_that_is_missing_is_named_with_the_option_that_gives_it():
    assert refusal(fenced, only=["drive"], top_speed=None) == (
        "top_speed: is required, to know how fast full `drive` is"
    )
    for_ever = fenced(handling=Handling(keeps_setpoint=math.inf), format=2)
    assert refusal(for_ever.check, "drive", forward=1) == (
        "the vehicle would keep this setpoint for ever if the link faded; give it a timeout, or "
        "if another failsafe stops it, set the option keeps_setpoint"
    )


BRAKES = "keeps 0.5 m from the fence, braking at 1 m/s²"
UNKNOWN_FADE = "does not plan for a fade: set keeps_setpoint, which is unknown"


@pytest.mark.parametrize(
    ("options", "vehicle", "lines"),
    [
        (
            {"allow": ["arm", "lift"]},
            {"only": ["drive", "arm", "lift"], "handling": Handling(keeps_setpoint=3)},
            [
                f"{BRAKES} from up to 2 m/s",
                "lets through, with an unknown course: arm, lift",
                "does not plan for a fade, in which the vehicle keeps its setpoint",
            ],
        ),
        (
            {},
            {"top_speed": None},
            [BRAKES, "refuses drive, since top_speed is not set", UNKNOWN_FADE],
        ),
        ({}, {"top_speed": None, "only": ["velocity"]}, [BRAKES, UNKNOWN_FADE]),
        ({}, {"top_speed": None, "only": ["goto"]}, [BRAKES]),
    ],
)
def test_the_account_gives_the_figures_and_what_they_leave_open(options, vehicle, lines):
    assert fenced(options, **vehicle).account(cart=sdk.Source((50, 8), False))[1:] == lines


@pytest.mark.parametrize(
    ("time_scale", "ago", "live", "counts"),
    [
        (1, 1.5, False, True),
        (1, 1.6, False, False),
        (4, 0.375, False, True),
        (4, 0.4, False, False),
        (1, 60, True, True),
    ],
)
def test_a_setpoint_counts_while_it_is_live_or_too_recent_to_show(time_scale, ago, live, counts):
    bench = fenced({"reaction": 0.5}, time_scale=time_scale).apply("velocity", forward=1).wait(ago)
    interlock = (bench if live else bench.end()).interlock
    assert bool(interlock.unseen(1.0, interlock.figures())) == counts


def test_arming_is_given_five_seconds_for_a_first_pose():
    assert fenced().trip() == NO_POSE
    bench = fenced().apply("arm")
    assert bench.wait(4.75).trip() is None
    assert bench.wait(0.25).trip() == NO_POSE


def test_arming_is_watched_as_soon_as_there_is_a_pose():
    assert "must stop now" in fenced().apply("arm").arrive(9, 0, speed=2, bearing=0).trip()


@pytest.mark.parametrize(
    ("name", "args", "ago", "trip"),
    [
        ("velocity", {"forward": 1}, 5, NO_POSE),
        ("velocity", {"forward": 1}, 5.1, None),
        ("lift", {"rate": 1}, 1, NO_POSE),
        ("goto", HOME, 60, NO_POSE),
        ("mission", {}, 60, NO_POSE),
    ],
)
def test_arming_buys_no_time_for_a_vehicle_that_may_still_be_moving(name, args, ago, trip):
    assert fenced().apply(name, **args).end().wait(ago).apply("arm").trip() == trip


@pytest.mark.parametrize(
    ("name", "args", "ended", "stranger"),
    [
        ("arm", {}, True, True),
        ("arm", {}, False, False),
        ("goto", HOME, True, True),
        ("mission", {}, True, False),
    ],
)
def test_motion_that_our_last_command_did_not_leave_behind_is_a_strangers(
    name, args, ended, stranger
):
    bench = fenced().place(9.3).apply(name, **args)
    assert bench.trip() is None
    bench.leave_motion.add(name)  # As when another station starts a mission.
    assert bool((bench.end() if ended else bench).trip()) == stranger


@pytest.mark.parametrize(
    ("name", "args", "pushes"),
    [("drive", {"turn": 1}, True), ("drive", {}, False), ("say", {}, False)],
)
def test_only_a_live_command_that_moves_it_is_pushing(name, args, pushes):
    assert bool(fenced().apply(name, **args).interlock.pushing) == pushes


@pytest.mark.parametrize(
    ("kind", "args"),
    [(sdk.Drive, {"forward": -0.5}), (sdk.Drive3D, {"forward": 0.3, "right": 0.4})],
)
def test_the_speed_of_a_drive_is_held_against_its_whole_effort(kind, args):
    bench = fenced()
    bench.commands["drive"] = sdk.Command("drive", "setpoint", None, kind)
    alarm = bench.apply("drive", **args).place(0, speed=2).alarms["top_speed_exceeded"]
    assert "reached 2.0 m/s on a `drive` of 0.50" in alarm
    assert bench.interlock.figures().top_speed == 4


def test_neither_a_current_nor_an_earlier_velocity_is_held_against_the_top_speed():
    def alarms(bench, speed):
        bench.apply("drive", forward=0.5).wait(0.5).place(0, speed=1)
        return list(bench.wait(0.5).place(0, speed=speed).alarms)

    assert alarms(fenced().place(0, speed=0.8), 1.9) == []
    assert alarms(fenced().place(0, speed=0.8), 2.1) == ["top_speed_exceeded"]
    assert alarms(fenced().apply("velocity", forward=3).end(), 3) == []


@pytest.mark.parametrize(
    ("history", "judged"),
    [
        (lambda bench: bench.apply("velocity", forward=2).end(), True),
        (lambda bench: bench.apply("arm").apply("velocity", forward=2).end(), True),
        (lambda bench: setattr(bench, "moved_by_us", True), True),
        (lambda bench: bench.apply("velocity", forward=2), False),
        (lambda bench: bench.apply("mission").end(), False),
        (lambda bench: None, False),
    ],
    ids=["setpoint over", "armed before", "stopping", "setpoint live", "a mission", "a pilot"],
)
def test_its_brakes_are_judged_only_when_nothing_should_be_driving_it(history, judged):
    bench = fenced()
    history(bench)
    bench.place(-5, speed=2).wait(1).place(5, speed=0.5)
    assert list(bench.alarms) == ["deceleration_missed"] * judged


def test_its_brakes_are_judged_in_the_vehicles_own_seconds():
    bench = fenced(time_scale=4).apply("velocity", forward=2).end().place(-5, speed=2)
    assert not bench.wait(1).place(5, speed=0.5).alarms, "four seconds between poses show nothing"


def test_what_it_remembers_stops_growing_however_long_it_is_driven():
    def entries(thing):
        if isinstance(thing, Sized):
            return len(thing)
        is_ours = type(thing).__module__.startswith("plugins.")
        return sum(map(entries, getattr(thing, "__dict__", {}).values())) if is_ours else 0

    def drive(poses):
        for _ in range(poses):
            bench.wait(0.1).place(0)
            for _ in range(4):
                bench.apply("drive", forward=0.1)
        return entries(bench.interlock)

    bench = fenced()
    assert drive(300) == drive(10)
