"""Who is on cmd_vel, and what the driver makes of it."""

import pytest

from gateway.errors import Refused
from plugins.vehicles.ros2.graph import UNNAMED, Census, Endpoint
from tests.plugins.vehicles.ros2.helper import FedRig

TWIST, STAMPED = "geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped"
WORKER = "vehicle_gateway_0a0a0a0a_worker"


def node(name, kind=TWIST, id=None):
    return Endpoint((id or name).encode(), "/turtle", name, kind)


@pytest.fixture
def census():
    return Census("/turtle/cmd_vel", TWIST, WORKER)


def test_our_own_publishers_are_no_rivals_but_another_gateways_are(census):
    ours = [node(WORKER), node(WORKER, id="dead"), node("vehicle_gateway_0a0a0a0a_rescue")]
    theirs = [node("teleop", STAMPED), node("vehicle_gateway_ffffffff_worker")]
    assert census.take(ours, [], 0, 0).publishers == ()
    assert census.take(ours + theirs, [], 0, 0).publishers == tuple(each.name for each in theirs)


def test_a_name_that_comes_late_or_goes_early_makes_no_rival(census):
    for now, name in ((0, UNNAMED), (1, WORKER), (60, UNNAMED)):
        assert census.take([node(name, id="one")], [], 0, now).publishers == ()


def test_those_that_come_back_nameless_from_a_long_outage_are_known(census):
    census.take([node(WORKER, id="ours")], [node("base")], 1, 0)
    census.take([], [], 0, 20)
    for now in (30, 60):
        graph = census.take([node(UNNAMED, id="ours")], [node(UNNAMED, id="base")], 1, now)
        assert (graph.publishers, graph.subscribers) == ((), 1)


def test_a_publisher_that_never_gets_a_name_is_a_rival(census):
    census.take([node(UNNAMED)], [], 0, 0)
    assert census.take([node(UNNAMED)], [], 0, 4).publishers == ("a node with no name",)


@pytest.mark.parametrize("onlooker", ["_ros2cli_123", "rosbag2_recorder"])
def test_an_onlooker_is_not_the_robot(census, onlooker):
    assert census.take([], [node(onlooker)], 1, 0).subscribers == 0
    assert census.take([], [node(onlooker), node("base")], 1, 0).unmatched == ("/turtle/base",)
    assert census.take([], [node(onlooker), node("base")], 2, 0).subscribers == 1
    assert census.take([], [node(onlooker, STAMPED)], 0, 0).other_type == ()


def test_our_own_service_on_the_robots_topics_is_no_rival_and_no_robot(census):
    graph = census.take([node(WORKER)], [node("gateway"), node("base")], 2, 0)
    assert (graph.loops, graph.subscribers, graph.publishers) == (True, 0, ())
    rig = FedRig()
    rig.graph(loops=True)
    assert not rig.report(1).up and not rig.published("telemetry/pose")
    assert "a namespace of its own" in rig.alarms["no_subscriber"]


def test_the_link_is_up_only_with_a_subscriber_and_odometry():
    rig = FedRig()
    rig.run(4)
    assert not rig.up and "nothing arrives on odom" in rig.alarms["robot_unheard"]
    assert rig.report(0.3).up and not rig.alarms
    rig.graph(subscribers=0)
    assert not rig.report(4).up
    assert "no robot subscribes to /turtle/cmd_vel" in rig.alarms["no_subscriber"]
    rig.graph(unmatched=("/base",))
    assert "QoS" in rig.alarms["no_subscriber"]
    rig.graph(subscribers=1)
    assert rig.report(0.1).up and not rig.alarms


def test_a_subscriber_that_leaves_ends_the_motion_at_once():
    rig = FedRig().set_going()
    rig.graph(subscribers=0)
    assert rig.motion_state == "stopping"
    with pytest.raises(Refused, match="no robot subscribes"):
        rig.command("velocity")


@pytest.mark.parametrize(
    ("stamped", "advice"),
    [
        (False, "for TwistStamped, set options.stamped = true"),
        (True, "for Twist, set options.stamped = false"),
    ],
)
def test_the_other_type_is_named_with_its_cure(stamped, advice):
    rig = FedRig(stamped=stamped)
    rig.graph(other_type=("/base",))
    assert advice in rig.alarms["wrong_type"]


def test_another_publisher_raises_an_alarm_until_it_goes():
    rig = FedRig()
    rig.graph(subscribers=1, publishers=("/teleop",))
    assert "/teleop can also publish on /turtle/cmd_vel" in rig.alarms["another_publisher"]
    rig.graph(subscribers=1)
    assert not rig.alarms
