"""The stop and reset services, and the diagnostics."""

import pytest

from gateway.errors import Unavailable, Unreachable
from plugins.services.ros2 import diagnostics
from plugins.services.ros2.options import RosOptions
from plugins.services.ros2.reports import Reports
from plugins.services.ros2.stops import Stops, reset_name
from plugins.services.ros2.stream import Stream
from plugins.services.ros2.watch import Watch
from tests.cart_rig import CartRig
from tests.plugins.services.ros2.bench import failing

ENTRY = {
    "name": "cart", "link": "up", "link_reason": "", "holder": "pilot", "motion": "commanded",
    "estop": False, "latch": None, "last_stop": None, "alarms": [], "pid": 1,
}  # fmt: skip


def stops_of(rig, bar=lambda _: None):
    def request(op, vehicle, **fields):
        reply = rig.request(op, **fields)
        return {"vehicles": {vehicle: reply}} if op.endswith("stop") else reply

    return Stops("cart", request, bar)


def test_a_stop_says_that_it_was_written_and_claims_no_rest():
    assert stops_of(CartRig()).stop("stop") == (True, "written; motion is stopping")


def test_a_stop_that_was_not_written_is_no_success():
    rig = CartRig()
    rig.unplug()
    success, message = stops_of(rig).stop("estop")
    assert not success and "NOT written" in message


def test_a_stop_bars_cmd_vel_even_if_the_gateway_does_not_answer():
    barred = []
    answer = Stops("cart", failing(Unreachable("no answer")), barred.append).stop("stop")
    assert barred and not answer.success


def test_a_reset_clears_only_the_estop_that_it_names():
    rig = CartRig()
    first, second = (rig.request("estop")["latch"] for _ in range(2))
    assert not stops_of(rig).reset(first).success and rig.request("state")["estop"]
    assert stops_of(rig).reset(second).success and not rig.request("state")["estop"]


@pytest.mark.parametrize("may_reset", [True, False])
def test_the_plain_reset_clears_nothing_and_says_what_would(may_reset):
    rig = CartRig()
    latch = rig.request("estop")["latch"]
    success, message = stops_of(rig).explain_reset("/cart", may_reset)
    assert not success and rig.request("state")["estop"]
    assert (f"/cart/{reset_name(latch)}" if may_reset else 'role = "admin"') in message


def alarm(severity):
    return {"alarms": [{"name": "leak", "severity": severity, "text": "it leaks"}]}


@pytest.mark.parametrize(
    ("changes", "level", "message"),
    [
        ({}, diagnostics.OK, "commanded"),
        (alarm("warning"), diagnostics.WARN, "it leaks"),
        (alarm("critical"), diagnostics.ERROR, "it leaks"),
        ({"link": "down", "link_reason": "unplugged"}, diagnostics.ERROR, "link down: unplugged"),
        ({"estop": True, "last_stop": "a gate"}, diagnostics.ERROR, "e-stopped: a gate"),
    ],
)
def test_diagnostics_carry_link_holder_motion_and_alarms(changes, level, message):
    state = ENTRY | changes
    status = diagnostics.of_vehicle(state, Reports())
    assert status[:2] == (level, message)
    assert all(status.values[key] == state[key] for key in ("link", "holder", "motion"))
    assert status.values["alarms"] == ("leak" if "alarms" in changes else "")


def test_the_watch_follows_the_timeout_outlasts_the_worker_and_goes_stale():
    replies = {
        "state": ENTRY | {"telemetry": {}, "t": 1.0},
        "describe": {"setpoint_timeout": 3.0},
        "vehicles": {"vehicles": [ENTRY | {"link": "down", "latch": "ab"}]},
    }

    def request(op, **_):
        if op not in replies:
            raise Unavailable("it is down")
        return replies[op]

    stream = Stream(RosOptions("cart"), 0)
    watch = Watch("cart", stream, request)
    watch.look(0)
    assert stream.setpoint_timeout == 3 and watch.status(1).level == diagnostics.OK
    assert watch.status(3).level == diagnostics.STALE
    del replies["state"]
    watch.look(4)
    assert watch.status(4).values["link"] == "down" and watch.latch == "ab"
    replies.clear()
    watch.look(5)
    assert watch.status(5).level == diagnostics.STALE


def test_a_sender_of_the_other_type_is_named():
    publishers = {"geometry_msgs/msg/TwistStamped": "planner"}
    assert diagnostics.type_mismatch("/cmd_vel", True, publishers) is None
    text = diagnostics.type_mismatch("/cmd_vel", False, publishers)
    assert "planner sends TwistStamped" in text and "stamped = true" in text
