"""Vehicles that are outside, and whose drivers say little of how they handle."""

import pytest

from gateway import sdk
from gateway.errors import Interlocked, Refused
from gateway.testing import Rig
from plugins.interlocks.spatial.geofence import Geofence
from plugins.vehicles.andros.driver import Andros
from plugins.vehicles.edith.driver import Edith
from tests.plugins.interlocks.spatial_rig import SQUARE, PlacedRig
from tests.plugins.vehicles.mavlink.helper import do
from tests.sample_plugins.cart import Cart


def edith_outside_by(metres):
    """Its flange starts at north 6.49."""
    edge = 6.4924 - metres + 0.1
    fence = {"polygon": [[0, -9], [0, 9], [edge, 9], [edge, -9]], "deceleration": 1, "margin": 0.1}
    rig = Rig(Edith, interlocks={Geofence: fence})
    rig.run(2)
    rig.acquire()
    return rig


@pytest.mark.long
@pytest.mark.parametrize("metres", [0.01, 0.09, 0.3])
def test_edith_comes_back_by_a_move_or_a_jog_and_goes_no_further(metres):
    rig = edith_outside_by(metres)
    for name, args in (("move_to", {"north": 6.8, "east": 1.7}), ("jog_world", {"north": 1})):
        with pytest.raises(Interlocked, match="would cross"):
            rig.command(name, **args)
    do(rig, "move_to", north=6.0, east=1.6)
    rig = edith_outside_by(metres)
    rig.hold(10, "jog_world", north=-1)
    assert rig.latest("pose")["north"] < 6.49 - metres
    assert "trip" not in [each["event"] for each in rig.published("safety")]


def test_a_path_from_outside_may_be_shallow_or_short_but_may_not_run_along_outside():
    def goto(start, goal):
        return (
            PlacedRig(Geofence, polygon=SQUARE)
            .place(*start)
            .command("goto", north=goal[0], east=goal[1])
        )

    assert goto((9.6, -8), (7, 8))["status"] == goto((15, 0), (12, 0))["status"] == "sent"
    for start, goal in (((12, -9), (11.9, 9)), ((12, 0), (12.01, 0))):
        with pytest.raises(Interlocked, match="would cross"):
            goto(start, goal)


def test_exactly_on_the_margin_the_way_in_is_known():
    rig = PlacedRig(Geofence, polygon=SQUARE).place(9.5, 0, heading=180)
    assert rig.granted(forward=2)["forward"] == 0.5


def test_the_option_turn_radius_makes_room_for_a_cars_turn():
    def car(north, heading):
        return PlacedRig(Geofence, polygon=SQUARE, turn_radius=2).place(north, 0, heading)

    for rig, advice in ((car(8.5, 0), "back away 2 m"), (car(6, None), "drive further in")):
        with pytest.raises(Interlocked, match=advice):
            rig.command("goto", north=-5, east=1)
    assert car(5, 0).command("goto", north=-5, east=1)["status"] == "sent"
    assert car(9, 180).command("goto", north=-5, east=1)["status"] == "sent"


class WithNoCompass:
    """An Andros that carries a plain receiver, which gives a position a second and no heading."""

    def __init__(self, north, heading):
        fence = {"polygon": SQUARE, "deceleration": 1, "pose_from": "gps", "top_speed": 0.5}
        self.rig = Rig(Andros, interlocks={Geofence: fence | {"margin": 2}})
        self.truth, self.norths = self.rig.simulator, []
        self.truth.north, self.truth.heading = north, heading
        self.rig.clock.every(1.0, self._report)
        self.rig.run(2)
        self.rig.acquire()

    def _report(self):
        self.norths.append(self.truth.north)
        pose = {"north": self.truth.north, "east": self.truth.east}
        self.rig.vehicle.observe("gps", "pose", pose, age=0)


def test_with_no_heading_a_vehicle_at_the_fence_can_back_away_and_cannot_creep_out():
    andros = WithNoCompass(5, 0)
    andros.rig.hold(60, "drive", forward=1)
    assert 7 < max(andros.norths) < 8.5
    andros.rig.hold(10, "drive", forward=-1)
    assert andros.truth.north < 4


def test_with_no_heading_it_feels_its_way_after_a_turn():
    andros = WithNoCompass(5, 0)
    andros.rig.hold(30, "drive", forward=1)
    andros.rig.hold(4, "drive", turn=1)
    andros.rig.hold(15, "drive", forward=1)
    assert andros.truth.north < 4


def test_with_no_heading_it_comes_back_from_outside():
    andros = WithNoCompass(13, 180)
    andros.rig.hold(20, "drive", forward=1)
    assert andros.truth.north < 7


def test_with_no_heading_a_fast_vehicle_is_not_let_feel_its_way():
    rig = PlacedRig(Geofence, polygon=SQUARE).place(9, 0, None, speed=2)
    assert rig.granted(forward=1)["forward"] == 0


def test_at_the_last_moment_only_a_setpoint_the_other_way_passes():
    def granted(**args):
        rig = PlacedRig(Geofence, polygon=SQUARE).place(7.7, 0, speed=2)
        rig.run(0.1)
        return rig.place(7.9, 0, speed=2).granted(**args)

    assert granted(forward=-2)["forward"] == -0.5
    assert granted(right=1)["right"] == 0


def test_an_action_that_is_allowed_blind_needs_no_pose_to_begin():
    rig = PlacedRig(Geofence, polygon=SQUARE, allow=["dump"])
    assert rig.command("dump")["status"] == "sent"
    rig.run(0.1)
    assert "has not reported its pose" in rig.last_stop


def test_a_path_that_its_driver_withdraws_once_the_action_runs_is_still_watched():
    class Fickle(Cart):
        def path(self, name, args):
            if self.route is None:
                return []
            raise Refused("it is busy now")

        def leaves_motion(self, name):
            return False

        @sdk.action
        def dump(self):
            self.route = []

    rig = PlacedRig(Geofence, Fickle, polygon=SQUARE)
    assert rig.command("dump")["status"] == "done"
    rig.run(0.1)
    assert "has not reported its pose" in rig.last_stop


def test_a_goto_that_is_sent_again_and_again_hides_no_slip():
    rig = PlacedRig(Geofence, polygon=SQUARE)
    for step in range(5):
        rig.place(12 + step / 10, 0).command("goto", north=0, east=0)
        rig.run(0.1)
    assert "moving beyond the fence" in rig.last_stop
