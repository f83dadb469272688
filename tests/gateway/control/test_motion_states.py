"""A stop goes on until the vehicle shows that it worked."""

import itertools

import pytest

from gateway import errors, sdk
from tests.cart_rig import CartRig
from tests.sample_plugins.cart import Cart

MOVING, AT_REST = b"P 0 0 0 0 1.5\n", b"P 0 0 0 0 0\n"


def report(rig, pose, seconds):
    for _ in range(round(seconds * 10)):
        rig.feed(pose)
        rig.run(0.1)


def driving(**settings):
    rig = CartRig(**settings)
    rig.command("drive", forward=1)
    report(rig, MOVING, 0.3)
    rig.words()
    return rig


def alarms(rig):
    return [alarm["name"] for alarm in rig.request("state")["alarms"]]


def test_motion_follows_a_command_a_stop_and_the_evidence():
    rig = CartRig()
    seen = [rig.request("state")["motion"]]
    for step in (
        lambda: rig.command("say"),
        lambda: rig.command("drive", forward=1),
        lambda: (report(rig, MOVING, 0.3), rig.request("stop")),
        lambda: report(rig, AT_REST, 0.9),
        lambda: report(rig, AT_REST, 0.3),
    ):
        step()
        seen.append(rig.request("state")["motion"])
    assert seen == ["idle", "idle", "commanded", "stopping", "stopping", "stopped"]
    assert rig.safety() == ["acquired", "stop", "stopped"]
    rig.words()
    report(rig, MOVING, 30)
    assert rig.words() == [], "a plain stop must not fight a pilot who then takes over"


def test_repeats_slow_down_never_end_and_raise_an_alarm():
    rig = driving()
    began = rig.now
    rig.request("stop")
    report(rig, MOVING, 600)
    times = [each.t - began for each in rig.sent]
    assert times[:5] == pytest.approx([0, 0.25, 0.5, 1, 2], abs=0.01)
    assert [b - a for a, b in itertools.pairwise(times[4:])] == pytest.approx(
        [1] * (len(times) - 5)
    )
    assert times[-1] > 599
    assert rig.safety().count("stop_unconfirmed") == 1
    assert alarms(rig) == ["stop_unconfirmed"]
    report(rig, AT_REST, 1.2)
    assert alarms(rig) == []
    assert [each["active"] for each in rig.published("alarm")] == [True, False]
    assert "moving at 1.50 m/s" in rig.published("alarm")[0]["text"]


def test_silence_is_no_evidence():
    rig = CartRig()
    report(rig, AT_REST, 5)
    rig.command("drive", forward=1)
    assert rig.request("stop", wait=30)["motion"] == "stopping"
    assert "no pose has come since the stop" in rig.published("alarm")[0]["text"]


@pytest.mark.parametrize("loss", ["restart", "kill_worker"])
def test_silence_is_no_evidence_to_a_worker_that_has_never_heard_it_either(loss):
    rig = driving()
    rig.request("state")
    for _ in range(2):
        getattr(rig, loss)()
        assert rig.request("stop", wait=30)["motion"] == "stopping"


def test_a_flood_of_stops_does_not_hide_the_rest():
    rig = driving()
    for _ in range(15):
        rig.request("stop")
        report(rig, AT_REST, 0.1)
    assert "stopped" in rig.safety()


def test_a_vehicle_that_shows_nothing_ends_at_stop_sent_until_it_shows_something():
    rig = CartRig()
    rig.command("drive", forward=1)
    assert rig.request("stop", wait=60)["motion"] == "stop_sent"
    assert rig.words().count("STOP") == 6
    rig.run(60)
    assert rig.words() == []
    rig.feed(MOVING)
    assert (rig.words(), rig.motion_state) == (["STOP"], "stopping")


@pytest.mark.parametrize(
    ("pose", "motion"),
    [
        (lambda t: sdk.Pose(north=0.3 * t, east=0), "stopping"),
        (lambda t: sdk.Pose(north=0.02 * (round(t * 10) % 2), east=0), "stopped"),
        (lambda t: sdk.Pose(speed=0, heading=(350 + 20 * t) % 360), "stopping"),
        (lambda t: sdk.Pose(speed=0, down=0.6 * t), "stopping"),
        (lambda t: sdk.Pose(north=0.09 * t, east=0, speed=0.09), "stopping"),
        (lambda t: sdk.Pose(north=0.04 * t, east=0, speed=0), "stopped"),
        (lambda t: sdk.Pose(heading=1.8 * t, speed=0), "stopping"),
        (lambda t: sdk.Pose(lat=50 + 1e-5 * t, lon=8), "stopping"),
        (lambda t: sdk.Pose(lat=50, lon=8), "stopped"),
        (lambda t: sdk.Pose(speed=-1), "stopping"),
        (lambda t: sdk.Pose(speed=float("nan"), heading=4), "stop_sent"),
    ],
)
def test_a_pose_shows_rest_only_if_all_of_it_is_still(pose, motion):
    rig = CartRig()
    for step in range(80):
        if step == 25:
            rig.request("stop")
        rig.driver.publish(pose(step / 10))
        rig.run(0.1)
    assert rig.motion_state == motion


@pytest.mark.parametrize(("command", "args"), [("lift", {"rate": 1}), ("drive", {"forward": 0.01})])
def test_what_a_pose_has_not_been_seen_to_show_gets_every_repeat(command, args):
    rig = CartRig()
    rig.command(command, **args)
    rig.request("stop")
    report(rig, AT_REST, 2.9)
    assert rig.motion_state == "stopping"
    report(rig, AT_REST, 0.3)
    assert rig.motion_state == "stopped"


def test_rest_does_not_end_a_stop_but_a_new_command_does():
    rig = driving(setpoint_timeout=10)
    rig.request("stop")
    rig.command("drive")
    report(rig, MOVING, 1)
    assert (rig.words()[-1], rig.motion_state) == ("STOP", "stopping")
    rig.command("drive", forward=1)
    report(rig, MOVING, 5)
    assert (rig.words(), rig.motion_state) == (["DRIVE 1 0"], "commanded")


def test_motion_under_a_latch_repeats_the_stop_and_raises_an_alarm():
    rig = driving()
    rig.request("estop")
    report(rig, AT_REST, 5)
    rig.words()
    report(rig, MOVING, 1)
    assert rig.distinct_words() == ["ESTOP"]
    assert rig.safety()[-1] == "moving_unbidden"
    assert (alarms(rig), rig.motion_state) == (["moving_unbidden"], "stopping")
    report(rig, AT_REST, 1.2)
    assert (alarms(rig), rig.motion_state) == ([], "stopped")


def test_an_alarm_outlasts_its_worker_and_is_not_raised_twice():
    rig = driving()
    rig.request("stop")
    report(rig, MOVING, 11)
    rig.kill_worker()
    assert alarms(rig) == ["stop_unconfirmed"]
    report(rig, MOVING, 11)
    report(rig, AT_REST, 1.2)
    assert [each["active"] for each in rig.published("alarm")] == [True, False]


class Wary(sdk.Interlock):
    objection = None

    def monitor(self):
        if self.objection:
            raise sdk.Refused(self.objection)


@pytest.mark.parametrize(("pose", "trips"), [(MOVING, 1), (AT_REST, 0)])
def test_the_interlocks_still_watch_a_stop_that_is_not_working(pose, trips):
    rig = driving(interlocks={Wary: {}})
    rig.request("stop")
    rig.vehicle.chain.interlocks["wary"].objection = "a ditch"
    report(rig, pose, 3)
    assert rig.safety().count("trip") == trips


class Unheard(Cart):
    silence_timeout = 1.0
    known = False

    def stop(self):
        return super().stop() if self.known else "its kind is unknown"

    estop = stop

    def on_frame(self, frame):
        self.known = frame == b"cart"
        self.heard()


@pytest.mark.parametrize("op", ["stop", "estop"])
def test_a_stop_before_the_vehicle_is_heard_is_owed(op):
    rig = CartRig(Unheard, held=False)
    reply = rig.request(op)
    assert (reply["written"], reply.get("declined"), reply["motion"]) == (False, None, "stopping")
    rig.restart()
    rig.run(11)
    assert "has not been heard" in rig.published("alarm")[0]["text"]
    rig.feed(b"cart\n")
    assert rig.words() == ["STOP"]


def test_nothing_is_owed_to_what_turns_out_to_have_no_stop():
    rig = CartRig(Unheard, held=False)
    rig.request("stop")
    rig.feed(b"balloon\n")
    assert (rig.words(), rig.request("state")["motion"]) == ([], "idle")
    assert rig.disk.notes["owed"] is None


@pytest.mark.parametrize("wait", [-1, float("nan"), 0, None])
def test_an_odd_wait_never_refuses_a_stop(wait):
    assert driving().request("stop", wait=wait)["written"]


def test_a_wait_ends_when_the_vehicle_shows_rest():
    rig = driving()
    began = rig.now
    rig.clock.every(0.1, lambda: rig.feed(AT_REST if rig.now > began + 2 else MOVING))
    assert rig.request("estop", wait=1e9)["motion"] == "stopped"
    assert rig.now - began == pytest.approx(3.1, abs=0.15)


@pytest.mark.parametrize("other", [{"name": "dump"}, {"name": "say", "args": {"text": "b"}}])
def test_one_key_on_two_different_commands_is_refused(other):
    rig = CartRig()
    keyed = {"lease": rig.lease, "key": "k"}
    first = rig.request("command", name="say", args={"text": "a"}, **keyed)
    with pytest.raises(errors.Refused, match="key: it was first used with"):
        rig.request("command", **other, **keyed)
    same = {"text": "a", "volume": None}
    assert rig.request("command", name="say", args=same, **keyed)["command"] == first["command"]
    assert rig.words() == ["SAY a"]
