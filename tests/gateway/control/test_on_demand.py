"""Telemetry that nobody wants is not made, and nobody who asks later can tell."""

import dataclasses

import pytest

from gateway import sdk
from tests.cart_rig import CartRig, cart_with, interlock


class Reports:
    def __init__(self, *args, subscribed=(), **settings):
        self.rig, self.made = CartRig(*args, **settings), []
        self.rig.vehicle.is_subscribed = lambda name: name in subscribed
        self.rig.run(10)

    def report(self, name, value, **age):
        def make(raw):
            self.made.append(raw)
            return {"speed": raw}

        self.rig.driver.publish_on_demand(name, make, value, **age)


def test_only_what_is_subscribed_is_made():
    reports = Reports(subscribed=["wind"])
    reports.report("wind", 1, age=3)
    reports.report("tide", 2)
    assert reports.made == [1]
    wind = reports.rig.vehicle.events.latest["telemetry/wind"]
    assert wind == {"t": 10, "seq": 1, "data": {"speed": 1}, "age": 3}


def test_everything_is_made_until_the_subscriptions_are_known():
    rig = CartRig()
    rig.driver.publish_on_demand("wind", dict, {"speed": 1})
    assert rig.published("telemetry/wind") == [{"speed": 1}]


@pytest.mark.parametrize("time_scale", [1, 4])
def test_state_is_the_same_as_if_each_had_been_made(time_scale):
    states = []
    for subscribed in ([], ["wind", "tide"]):
        reports = Reports(subscribed=subscribed)
        vehicle = reports.rig.vehicle
        vehicle.blueprint = dataclasses.replace(vehicle.blueprint, time_scale=time_scale)
        for _ in range(2):
            for value in range(3):
                reports.report("wind", value, age=2)
                reports.report("tide", -value)
                reports.rig.run(1)
            state = reports.rig.request("state")["telemetry"]
        states.append((state, vehicle.latest("cart", "wind")))
        assert len(reports.made) == (12 if subscribed else 4)
    assert states[0] == states[1]
    assert states[0][0]["wind"] == {"t": 15, "seq": 6, "data": {"speed": 2}, "age": 2 / time_scale}


def test_an_interlock_that_reads_it_gets_the_latest_at_its_true_age():
    reports = Reports(interlocks={interlock(): {}})
    reports.report("wind", 1)
    reports.report("wind", 2, age=0.5)
    reports.report("tide", 3)
    reports.rig.run(2)
    guard = reports.rig.vehicle.chain.interlocks["guard"]
    assert guard.reading("cart", "wind", 9) == ({"speed": 2}, 2.5)
    assert reports.made == [2]


def test_an_interlock_that_notes_readings_misses_none():
    noted = []
    guard = interlock(
        start=lambda self: self.watch("cart", "battery"),
        note_reading=lambda self, *watched: noted.append(self.reading(*watched, 9).data["speed"]),
    )
    reports = Reports(interlocks={guard: {}})
    for value in (1, 2):
        reports.report("battery", value)
    assert noted == [1, 2]


@pytest.mark.parametrize("own_evidence", [False, True])
def test_a_pose_that_judges_the_stop_is_always_made(own_evidence):
    members = {"stop_evidence": lambda *_: sdk.Evidence("unclear", "")} if own_evidence else {}
    reports = Reports(cart_with(**members))
    reports.report("pose", 1.0)
    assert reports.made == ([] if own_evidence else [1.0])


def test_one_that_was_put_by_does_not_outlast_a_later_one():
    reports = Reports()
    reports.report("wind", 1)
    reports.report("tide", 3)
    reports.rig.driver.publish_plain("wind", {"speed": 2})
    assert reports.made == [1]
    wind = reports.rig.request("state")["telemetry"]["wind"]
    assert (wind["seq"], wind["data"]) == (2, {"speed": 2})
