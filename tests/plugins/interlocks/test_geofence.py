import pytest

from gateway import sdk
from gateway.errors import ConfigError, Interlocked
from plugins.interlocks.spatial.geofence import Geofence
from plugins.vehicles.andros.driver import Andros
from tests.plugins.interlocks.spatial_rig import NOTCHED, SQUARE, PlacedRig
from tests.sample_plugins.cart import Cart


def fenced(polygon=SQUARE, **options):
    return PlacedRig(Geofence, **{"polygon": polygon, **options} if polygon else options)


def test_far_from_the_fence_all_is_granted():
    assert fenced().place(0, 0).granted(forward=1, right=1, yaw_rate=20) == {
        "forward": 1, "right": 1, "yaw_rate": 20,
    }  # fmt: skip


@pytest.mark.parametrize(("age", "speed"), [(0, 1.0), (1, 0.6166)])
def test_the_grant_is_the_speed_from_which_a_stop_ends_at_the_margin(age, speed):
    # 1.3 m of room: v * (0.5 s of setpoint + 0.3 s of reaction + age) + v * v / 2 = 1.3.
    rig = fenced().place(8.2, 0)
    rig.run(age)
    assert rig.granted(forward=5)["forward"] == pytest.approx(speed, abs=0.006)


def test_effort_is_scaled_by_the_top_speed():
    assert fenced().place(8.2, 0).granted("drive", forward=1)["forward"] == pytest.approx(0.5, 0.01)


def test_at_the_fence_it_may_turn_back_away_or_go_along():
    assert fenced().place(9.499, 0).granted(forward=1)["forward"] < 0.01
    assert fenced().place(9.499, 0).granted(forward=1, yaw_rate=30)["yaw_rate"] == 30
    assert fenced().place(9.4, 0).granted(forward=-1)["forward"] == -1
    assert fenced().place(9.0, 0).granted(right=1)["right"] == 1


def test_a_vehicle_too_fast_to_go_on_is_granted_only_rest():
    rig = fenced().place(7.6, 0, speed=2)
    rig.run(0.1)
    assert rig.place(7.8, 0, speed=2).granted(forward=2, yaw_rate=9) == {
        "forward": 0, "right": 0, "yaw_rate": 0,
    }  # fmt: skip


def test_a_setpoint_that_the_pose_does_not_show_yet_counts():
    rig = fenced().place(8.2, 0)
    rig.granted(forward=1)
    assert rig.granted(forward=-1)["forward"] == -1
    rig.request("stop")
    assert rig.place(9.2, 0).granted(forward=0.1)["forward"] == 0


def test_motion_towards_the_fence_limits_a_setpoint_that_would_carry_it_further():
    def sideways(speed):
        rig = fenced().place(8.5 - speed / 10, 0, speed=speed)
        rig.granted(right=0.01)
        rig.run(0.1)
        return rig.place(8.5, 0, speed=speed).granted(right=3)["right"]

    assert 0 < sideways(1.0) < 0.5 < sideways(0.0)


def test_with_no_heading_every_direction_must_have_room():
    assert fenced().place(8.2, 0, None).granted(forward=-5)["forward"] == pytest.approx(-1, 0.01)


def test_a_vehicle_outside_may_come_back_slowly_and_go_no_further():
    assert fenced().place(15, 0, heading=180).granted(forward=2)["forward"] == 0.5
    assert fenced().place(15, 0).granted(forward=2)["forward"] == 0
    assert fenced().place(15, 0).granted(yaw_rate=30)["yaw_rate"] == 30
    assert fenced().travel(12, -0.5, seconds=10) is None
    assert fenced().travel(12, 0.5, seconds=10) == pytest.approx(12.3, abs=0.06)


@pytest.mark.parametrize("pose", [{}, {"speed": None}, {"heading": None}])
def test_it_trips_while_there_is_still_room_to_stop(pose):
    rig = fenced()
    assert 6.9 <= rig.travel(0, 2, seconds=10, **pose) <= 7.4  # 2.6 m to stop, and half the margin.
    assert "must stop now for the fence" in rig.last_stop


@pytest.mark.parametrize("speed", [2, None])
def test_poses_that_arrive_together_keep_the_motion_before_them(speed):
    rig = fenced()
    rig.travel(0, 2, seconds=3, speed=speed)
    for north in (7.5, 7.6):
        rig.place(north, 0, speed=speed).granted(forward=0.1)
    assert rig.granted(forward=0.1)["forward"] == 0


def test_a_missing_stale_or_empty_pose_refuses_motion_but_not_rest():
    rig = fenced()
    with pytest.raises(Interlocked, match="geofence: cart has not reported its pose"):
        rig.granted(forward=1)
    with pytest.raises(Interlocked, match="has no north and east"):
        rig.place(float("nan"), None).granted(forward=1)
    rig.place(0, 0).run(1.6)
    with pytest.raises(Interlocked, match="the pose of cart is stale"):
        rig.granted(forward=1)
    rig.command("say")
    rig.granted(forward=0)
    assert rig.words() == ["SAY", "VELOCITY 0 0 0"]


def test_the_whole_path_is_checked_and_not_only_its_end():
    rig = fenced(NOTCHED).place(5, -6)
    with pytest.raises(Interlocked, match=r"cross the fence at north 5\.0, east -2\.5"):
        rig.command("goto", north=5, east=6)
    rig.driver.route = [sdk.Waypoint(5, -6), sdk.Waypoint(-5, -6), sdk.Waypoint(-5, 6)]
    assert rig.command("goto", north=5, east=6)["status"] == "sent"
    rig.driver.route = [sdk.Waypoint(float("nan"), 0)]
    with pytest.raises(Interlocked, match="not a number"):
        rig.command("goto", north=5, east=6)


def test_a_path_from_outside_must_come_straight_in():
    assert fenced().place(15, 0).command("goto", north=0, east=0)["status"] == "sent"
    for polygon, start, end in [(SQUARE, (15, 0), (16, 0)), (NOTCHED, (5, -11), (5, 6))]:
        with pytest.raises(Interlocked, match="would cross"):
            fenced(polygon).place(*start).command("goto", north=end[0], east=end[1])


def test_a_goal_in_degrees_is_checked():
    rig = fenced().place(5, 0, lat=50.0, lon=8.0)
    rig.command("goto", lat=50.00003, lon=8.0)  # 3.3 m further north.
    with pytest.raises(Interlocked, match="would cross"):
        rig.command("goto", lat=50.00005, lon=8.0)


def test_a_command_whose_course_is_unknown_is_refused_unless_allowed():
    with pytest.raises(Interlocked, match="course of lift is unknown"):
        fenced().place(0, 0).command("lift", rate=1)
    assert fenced(allow=["lift"]).place(0, 0).command("lift", rate=1)["final"]


def test_a_keep_out_zone_alone_leaves_the_rest_of_the_world_open():
    rig = fenced(None, keep_out=[SQUARE]).place(20, 0)
    rig.command("goto", north=5000, east=0)
    with pytest.raises(Interlocked, match=r"north 10\.5"):
        rig.command("goto", north=-20, east=0)
    assert rig.request("describe")["interlocks"]["geofence"]["zones"][0]["keep"] == "out"


@pytest.mark.parametrize("bounds", [{"depth": [0, 30]}, {"altitude": [-30, 0]}])
def test_depth_is_bounded_for_paths_and_between_commands(bounds):
    rig = fenced(None, **bounds)
    with pytest.raises(Interlocked, match="has no depth"):
        rig.place(0, 0).granted(forward=1)
    rig.place(0, 0, down=5).command("goto", north=0, east=0, depth=30)
    with pytest.raises(Interlocked, match=r"a depth of 31\.0 m is outside"):
        rig.command("goto", north=0, east=0, depth=31)
    assert 29 < fenced(None, **bounds).travel(0, 0, seconds=20, down=20, sinking=1) < 29.4
    assert fenced(None, **bounds).travel(0, 0, seconds=20, down=35, sinking=-1) is None


def test_an_andros_is_fenced_by_a_separate_receiver():
    rig = fenced(driver=Andros, pose_from="gps", top_speed=2.0)
    rig.vehicle.observe("gps", "pose", {"north": 8.2, "east": 0, "heading": 0, "speed": 0}, age=0)
    assert rig.granted("drive", forward=1)["forward"] == pytest.approx(0.5, 0.01)
    assert rig.granted("arm", elbow=1)["elbow"] == 1


def test_drive_is_refused_while_nobody_knows_how_fast_it_is():
    rig = fenced(driver=type("Unmeasured", (Cart,), {"top_speed": None}))
    with pytest.raises(Interlocked, match="needs the option top_speed"):
        rig.place(0, 0).granted("drive", forward=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"polygon": None}, "give a polygon"),
        ({"polygon": [[0, 0], [9, 9], [0, 0]]}, "three different corners"),
        ({"polygon": [[0, 0], [9, 9], [0, 9], [9, 0]]}, "not a simple outline"),
        ({"margin": 10}, "no room inside its margin"),
        ({"depth": [9, 1]}, "lower bound comes first"),
        ({"allow": ["fly"]}, "no command 'fly'"),
        ({"driver": Andros}, "top_speed: is required"),
        ({"driver": sdk.Driver}, "could not protect"),
    ],
)
def test_a_fence_that_could_not_protect_is_a_configuration_error(options, message):
    with pytest.raises(ConfigError, match=message):
        fenced(**options)
