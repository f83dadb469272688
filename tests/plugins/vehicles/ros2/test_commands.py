import math

import pytest

from gateway.errors import Refused
from tests.plugins.vehicles.ros2.helper import FedRig


def leased(**options):
    rig = FedRig(**options).report(0.3)
    rig.acquire()
    return rig


@pytest.mark.parametrize(
    ("name", "args", "twist"),
    [
        ("velocity", {"forward": 0.3, "right": 0.2, "yaw_rate": 45}, (0.3, -0.2, -math.pi / 4)),
        ("drive", {"forward": -0.5, "right": -0.25, "turn": -0.5}, (-1, 0.5, math.pi / 6)),
        ("velocity", {"forward": 8, "yaw_rate": 40}, (2, 0, -math.radians(10))),
        ("velocity", {"forward": 1, "yaw_rate": 120}, (0.5, 0, -math.pi / 3)),
        ("velocity", {"forward": 1e308}, (2, 0, 0)),
    ],
)
def test_a_command_becomes_a_twist_in_ros_axes_within_the_top_speeds(name, args, twist):
    rig = leased(top_speed=2, turn_rate=60, sideways=True)
    rig.command(name, **args)
    assert rig.twists == [pytest.approx(twist)]


@pytest.mark.parametrize("name", ["drive", "velocity"])
@pytest.mark.parametrize("axis", ["right", "down"])
def test_an_axis_that_it_lacks_is_refused(name, axis):
    rig = leased()
    with pytest.raises(Refused, match=axis):
        rig.command(name, **{axis: 0.1})
    assert rig.twists == []


def test_nothing_is_published_until_it_is_commanded():
    rig = leased().report(3)
    rig.release()
    rig.unplug()
    rig.plug()
    rig.graph(subscribers=1)
    assert rig.report(3).up
    assert rig.twists == []


def test_the_fence_is_told_how_it_handles():
    rig = FedRig(top_speed=0.4, keeps_setpoint=2, turn_radius=1.5, lag=0.6)
    handling = rig.driver.present_handling()
    assert (handling.top_speed, handling.keeps_setpoint) == (0.4, 2)
    assert (handling.turn_radius, handling.lag) == (1.5, 0.6)
    assert FedRig().driver.present_handling().keeps_setpoint is None
