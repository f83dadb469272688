import math

import pytest

from gateway import sdk
from gateway.errors import Interlocked
from plugins.interlocks.spatial.obstacle import Obstacle
from tests.plugins.interlocks.awkward_rig import AwkwardRig
from tests.plugins.interlocks.spatial_rig import PlacedRig
from tests.sample_plugins.cart import Cart

ALL_ROUND = list(range(-180, 180, 10))


class Seeing(PlacedRig):
    def __init__(self, driver=Cart, **options):
        super().__init__(Obstacle, driver, **options)

    def see(self, returns=(), bearings=ALL_ROUND, **more):
        distances = [dict(returns).get(bearing) for bearing in bearings]
        self.driver.publish(sdk.Ranges(bearings, distances, **more))
        return self


def test_the_grant_is_the_fences_and_says_what_is_in_the_way():
    # 1.3 m of room: v * (0.5 s of setpoint + 0.3 s of reaction) + v * v / 2 = 1.3.
    reply = Seeing().see({0: 1.8}).command("velocity", forward=5)
    assert reply["args"]["forward"] == pytest.approx(1.0, abs=0.006)
    assert "something 1.8 m away, 0° from its nose" in reply["clamped"][0]["reason"]
    assert Seeing().see().granted(forward=5, yaw_rate=30) == {
        "forward": 5,
        "right": 0,
        "yaw_rate": 30,
    }


def test_it_can_back_away_turn_and_pass_beside():
    def close():
        return Seeing().see({-10: 0.3, 0: 0.3, 10: 0.3})

    assert close().granted(forward=1)["forward"] == 0
    assert close().granted(forward=-1)["forward"] == -1
    assert close().granted(yaw_rate=45)["yaw_rate"] == 45
    assert Seeing().see({40: 1.5}).granted(forward=2)["forward"] == 2
    assert Seeing().see({20: 1.5}).granted(forward=2)["forward"] < 1


@pytest.mark.parametrize(
    "reading",
    [
        {"bearings": [0]},
        {"bearings": [-45, 0, 45]},
        {"bearings": []},
        {"returns": {180: math.nan, -180: -1.0, 170: math.nan}},
    ],
)
def test_a_direction_that_is_unseen_is_doubt(reading):
    with pytest.raises(Interlocked, match=r"sees nothing at -180° .* blind_speed"):
        Seeing().see(**reading).granted(forward=-1)
    blind = Seeing(blind_speed=0.2).see(**reading).granted(forward=-1)["forward"]
    assert blind == pytest.approx(-0.2, abs=0.002)


def test_one_sonar_allows_straight_ahead_but_no_curve_into_the_unseen():
    reply = Seeing().see(bearings=[0]).command("velocity", forward=1, yaw_rate=60)
    assert (reply["args"]["forward"], reply["args"]["yaw_rate"]) in ((1, 0), (0, 60))
    assert "seen to be clear" in reply["clamped"][0]["reason"]


@pytest.mark.parametrize("limit", ["reaches", "max_range"])
def test_no_return_is_clear_only_as_far_as_the_sensor_sees(limit):
    rig = Seeing(max_range=1.8).see() if limit == "max_range" else Seeing().see(reaches=(1.8,) * 36)
    assert rig.granted(forward=5)["forward"] == pytest.approx(1.0, abs=0.006)


def test_missing_stale_or_malformed_ranges_refuse_and_trip():
    rig = Seeing()
    with pytest.raises(Interlocked, match="has not reported its ranges"):
        rig.granted(forward=1)
    rig.driver.publish(sdk.Ranges([0, 10], [1.0]))
    with pytest.raises(Interlocked, match="one distance a bearing"):
        rig.granted(forward=1)
    rig.see().run(1.2)
    rig.granted(forward=1)
    rig.run(0.4)
    assert "ranges of cart is stale" in rig.last_stop


def test_the_ranges_can_come_from_a_sensor_that_the_vehicle_carries():
    rig = Seeing(type("Bare", (Cart,), {"telemetry": ()}), ranges_from="lidar")
    rig.vehicle.observe("lidar", "ranges", {"bearings": [0], "distances": [0.4]}, age=0)
    assert rig.granted(forward=1)["forward"] == 0
    assert rig.request("describe")["interlocks"]["obstacle"]["ranges_from"] == "lidar"


def test_an_action_needs_a_pose_room_to_set_off_and_a_known_course():
    with pytest.raises(Interlocked, match="has not reported its pose"):
        Seeing().see().command("goto", north=5, east=0)
    with pytest.raises(Interlocked, match="has no heading"):
        Seeing().see().place(0, 0, None).command("goto", north=5, east=0)
    rig = Seeing().see({0: 0.7}).place(0, 0)
    with pytest.raises(Interlocked, match=r"no room to set off, because of something 0\.7 m away"):
        rig.command("goto", north=5, east=0)
    with pytest.raises(Interlocked, match="course of dump is unknown"):
        rig.command("dump")
    assert rig.command("goto", north=-5, east=0)["status"] == "sent"
    rig.driver.route = []
    assert rig.command("dump")["status"] == "queued"


def test_a_goto_is_tripped_if_its_pose_is_lost_or_it_goes_where_nothing_is_seen():
    rig = Seeing(max_age=60).see(bearings=[0]).place(None, None, lat=50, lon=8)
    rig.command("goto", lat=50.001, lon=8)
    rig.run(2)
    assert "pose of cart is stale" in rig.last_stop
    rig = Seeing(max_age=60, allow=["dump"]).see(bearings=[0]).place(0, 0)
    rig.command("dump")
    rig.command("goto", north=-5, east=0)
    for step in range(5):
        rig.place(-step / 10, 0, speed=1).run(0.1)
    assert "moving where cart sees nothing" in rig.last_stop


@pytest.mark.long
@pytest.mark.parametrize(("mode", "setpoint"), [("guided", "velocity"), ("manual", "drive")])
@pytest.mark.parametrize("heading", [0, 40])
def test_a_rover_slows_and_stops_for_a_wall_that_its_lidar_sees(mode, setpoint, heading):
    rig = AwkwardRig(mode=mode, guard=Obstacle, wall=30, heading=heading)
    rig.hold(60, setpoint, forward=1 if mode == "manual" else 5)
    assert rig.body.north > 29 and max(north for north, _ in rig.track) < 29.9
    rig.hold(5, setpoint, forward=-0.2 if mode == "manual" else -1)
    assert rig.body.north < 28 and not rig.trips


@pytest.mark.long
def test_a_goto_through_a_wall_is_slowed_to_its_sight_and_tripped_short_of_it():
    rig = AwkwardRig(guard=Obstacle, wall=60, fence={"deceleration": 0.5})
    reply = rig.command("goto", north=100, east=0)
    assert reply["clamped"] == [{"interlock": "obstacle", "reason": "it sees only 20 m ahead"}]
    assert "must stop now for something" in rig.finish(reply)["detail"]
    rig.run(10)
    assert 40 < rig.body.north < 59.5
    with pytest.raises(Interlocked, match="is blocked by something"):
        rig.command("goto", north=100, east=0)
    assert "just beyond its goal" in rig.command("goto", north=58, east=0)["clamped"][0]["reason"]
    rig.run(60)
    assert rig.body.north > 57.5 and len(rig.trips) == 1


def test_an_allowed_action_with_no_goal_needs_room_ahead():
    with pytest.raises(Interlocked, match="no room to set off"):
        Seeing(allow=["dump"]).see({0: 0.6}).place(0, 0).command("dump")
    with pytest.raises(Interlocked, match="the end of what it can see"):
        Seeing(allow=["dump"], max_range=0.6).see().place(0, 0).command("dump")
    assert Seeing().see().place(0, 0, None, speed=9).granted(forward=1)["forward"] == 1


@pytest.mark.long
@pytest.mark.parametrize("before", [19, 16, 13, 10])
def test_a_goto_that_meets_a_wall_in_a_fade_stops_short(before):
    rig = AwkwardRig(guard=Obstacle, wall=60, fence={"deceleration": 0.5})
    rig.command("goto", north=100, east=0)
    rig.run_until(lambda: rig.body.north > 60 - before or rig.trips)
    rig.fade(3, "up")
    rig.run(40)
    assert rig.body.north < 60 and not rig.simulator.moving


def test_arming_waits_a_moment_for_the_first_ranges():
    rig = AwkwardRig(guard=Obstacle)
    assert not rig.trips
    rig.run(6)
    assert "has not reported its ranges" in rig.trips[0]


def test_an_action_is_watched_by_the_pose_of_a_receiver_that_the_vehicle_carries():
    rig = Seeing(pose_from="gps").see({0: 3})
    rig.vehicle.observe("gps", "pose", {"north": 70, "east": 0, "heading": 0}, age=0)
    assert rig.command("goto", north=5, east=0)["status"] == "sent"
