"""What a driver and an interlock are given by the vehicle that hosts them."""

import dataclasses

import pytest
from msgspec.structs import replace

from gateway import sdk
from gateway.errors import ConfigError
from tests.cart_rig import CartRig, cart_with, interlock, raising
from tests.sample_plugins.cart import Battery


def guarded(*args, **settings):
    rig = CartRig(*args, interlocks={interlock(): {}}, **settings)
    return rig, rig.vehicle.chain.interlocks["guard"]


def test_an_interlock_is_given_the_facts_of_its_vehicle():
    rig, guard = guarded(setpoint_timeout=0.3, format=2)
    driver = rig.driver
    assert guard.vehicle == sdk.Protected(
        name="cart", commands=driver.commands, path=driver.path, top_speed=2.0,
        setpoint_timeout=0.3, time_scale=1.0, format=2, telemetry=driver.schemas,
        handling=driver.present_handling, swept_ground=driver.swept_ground,
        leaves_motion=driver.leaves_motion,
    )  # fmt: skip


def test_each_flaw_of_an_interlock_has_its_own_line():
    flawed = interlock(start=lambda self: [self.report_flaw(each) for each in "ab"])
    with pytest.raises(ConfigError, match=r"^a\nb$"):
        CartRig(interlocks={flawed: {}}, format=2)


def test_an_interlock_sees_the_moving_actions_since_the_last_stop():
    rig, guard = guarded()
    for name in ("drive", "say", "dump"):
        rig.command(name)
    assert [each.command.name for each in guard.set_going] == ["dump"]
    rig.request("stop")
    assert guard.set_going == []


@pytest.mark.parametrize(("time_scale", "real_age"), [(1, 2), (4, 0.5)])
def test_a_reading_is_as_old_as_its_observation_in_real_seconds(time_scale, real_age):
    rig, guard = guarded()
    rig.vehicle.blueprint = dataclasses.replace(rig.vehicle.blueprint, time_scale=time_scale)
    rig.run(10)
    with pytest.raises(sdk.Refused, match="has not reported"):
        guard.reading("cart", "battery", 9)
    rig.driver.publish(Battery(12), age=2)
    rig.run(1)
    assert guard.reading("cart", "battery", 9).age == real_age + 1
    assert rig.request("state")["telemetry"]["battery"]["age"] == real_age


@pytest.mark.parametrize(("needs_link", "ages"), [(True, [0, 0, 3, 3.5]), (False, [0, 0, 0, 0])])
def test_a_state_ages_only_while_the_link_that_it_needs_is_down(needs_link, ages):
    rig, guard = guarded()
    rig.run(10)
    found = []
    for step in (
        lambda: rig.driver.publish_state(Battery(12), needs_link=needs_link),
        lambda: rig.run(2),
        lambda: (rig.unplug(), rig.run(3)),
        lambda: (rig.run(0.5), rig.driver.publish_state(Battery(11), needs_link=needs_link)),
    ):
        step()
        found.append(guard.reading("cart", "battery", 9).age)
    assert found == ages


def test_a_link_that_never_opened_has_been_down_since_the_start():
    rig = CartRig()
    rig.unplug()
    rig.kill_worker()
    rig.run(3)
    state = rig.request("state")
    assert (state["link"], state["link_reason"]) == ("down", "not opened yet")
    assert rig.vehicle.line.down_for == 3


def test_a_stop_is_judged_by_the_pose_alone_at_the_time_and_the_scale_of_the_vehicle():
    def verdict(report, age=0.0):
        rig = CartRig(cart_with(top_speed=0.5))
        rig.request("stop")
        rig.run(1)
        rig.driver.publish(report, age=age)
        rig.feed(b"")
        return rig.vehicle.motion.stopper.evidence.verdict

    class Wind(sdk.Telemetry):
        speed: float

    assert verdict(sdk.Pose(speed=0.07)) == "moving"
    assert verdict(sdk.Pose(speed=0.07), age=2) == "unclear"
    assert verdict(Wind(9)) == "unobservable"


def test_a_driver_is_told_of_each_change_of_its_link_and_of_nothing_else():
    told = []
    rig = CartRig(cart_with(silence_timeout=1.0, on_link=lambda _, up: told.append(up)))
    rig.driver.heard()
    rig.run(2)
    rig.unplug()
    assert told == [True, False]


class Learning(cart_with()):
    @sdk.action
    async def goto(self, wanted: sdk.Goto, job: sdk.Job):
        await self.sleep(1)
        self.granted = self.check_again(job)
        await self.sleep(1)


def slowing(name, speed):
    def check(self, asked):
        too_fast = self.now > 0.5 and (asked.args.speed or 9) > speed
        slowed = sdk.Clamp(replace(asked.args, speed=speed), f"{speed} is enough")
        return slowed if too_fast else None

    return interlock(name, check=check, applied=lambda self, given: setattr(self, "given", given))


def test_an_action_that_is_checked_again_goes_on_as_the_interlocks_now_grant_it():
    rig = CartRig(Learning, interlocks={slowing("a", 2.0): {}, slowing("b", 1.0): {}})
    reply, guard = rig.command("goto", north=1, east=1), rig.vehicle.chain.interlocks["a"]
    rig.run(1.5)
    slowed = sdk.Goto(north=1, east=1, speed=1)
    assert [rig.driver.granted, guard.given.args, guard.active[0].args] == [slowed] * 3
    assert rig.status(reply)["detail"] == "a: 2.0 is enough; b: 1.0 is enough"


def test_or_fails_with_their_refusal():
    rig = CartRig(Learning)
    reply = rig.command("goto", north=1, east=1)
    rig.vehicle.add_interlock("late", interlock(check=raising(sdk.Refused("too far"))), None)
    rig.run(1.5)
    assert rig.ending(reply) == ("failed", "late: too far")


def test_a_query_moves_nothing():
    rig, guard = guarded()
    rig.command("label")
    assert (rig.motion_state, guard.moved_by_us) == ("idle", False)


def test_a_simulators_truth_has_no_age():
    rig = CartRig()
    rig.vehicle.publish("simulated_pose", {})
    assert "age" not in rig.request("state")["telemetry"]["simulated_pose"]


def test_a_driver_that_keeps_a_refused_job_finds_it_failed():
    class Keeping(cart_with()):
        @sdk.action
        def dump(self, job: sdk.Job):
            self.job = job
            raise sdk.Refused("no")

    rig = CartRig(Keeping)
    rig.post("command", name="dump", lease=rig.lease)
    assert rig.ending({"command": rig.driver.job.id}) == ("failed", "refused")


@pytest.mark.parametrize(
    ("watch", "is_real", "matters"),
    [
        (("cart", "pose"), True, True),
        (("cart", "pose"), False, False),
        (("cart", "battery"), True, False),
        (("boat", "pose"), True, False),
    ],
)
def test_a_place_matters_if_it_is_watched_and_outlasts_the_worker(watch, is_real, matters):
    rig = CartRig(interlocks={interlock(start=lambda self: self.watch(*watch)): {}})
    rig.vehicle.blueprint.is_real = is_real
    assert rig.driver.place_matters is matters
