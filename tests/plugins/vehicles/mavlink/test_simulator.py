"""The simulator against what ArduRover 4.5.7 did. pymavlink, not our driver, commands it."""

import math

import pytest

from tests.plugins.vehicles.mavlink.helper import GUIDED, HOLD, MANUAL, pack, simulated


class Station:
    def __init__(self, mode=GUIDED, *, armed=True, **sim):
        self.rig = simulated(**sim)
        self.rover = self.rig.simulator.rover
        assert self.order(176, 1, mode) == self.order(400, armed) == 0

    def send(self, name, system=255, **fields):
        self.rig.far_end.write(pack(name, (system, 190), **fields))
        self.rig.run(0.1)

    def order(self, command, first=0, second=0, name="command_long", **fields):
        self.send(name, command=command, param1=first, param2=second, **fields)
        return self.rig.latest("command_ack")["result"]

    def goto(self, change_mode=0):
        """14.93 m north."""
        return self.order(192, -1, change_mode, "command_int", x=-353631264, y=1491652300)

    def velocity(self, speed, seconds):
        for _ in range(round(seconds * 10)):
            self.send(
                "set_position_target_local_ned", coordinate_frame=9, type_mask=0x5C7, vx=speed
            )

    def sticks(self, seconds, system=255, **axes):
        for _ in range(round(seconds * 10)):
            self.send("manual_control", system, target=1, **axes)

    def distance_to_rest(self, action=lambda: None):
        start = self.rover.north
        action()
        self.rig.run(30)
        assert not self.rig.simulator.moving
        return self.rover.north - start


def test_it_starts_disarmed_with_a_fix_at_its_origin_facing_north():
    rig = simulated({"origin": [10, 20]})
    rig.run(5)
    assert not rig.latest("status")["armed"]
    pose = rig.latest("pose")
    assert [pose[name] for name in ("north", "east", "heading", "lat", "lon")] == [0, 0, 0, 10, 20]


@pytest.mark.parametrize(
    ("action", "metres"),
    [
        (lambda station: None, 8.5),
        (lambda station: station.order(176, 1, HOLD), 3.8),
        (lambda station: station.velocity(0, 0.1), 2.7),
    ],
    ids=["setpoints cease", "hold", "zero velocity"],
)
def test_stopping_from_two_metres_a_second(action, metres):
    station = Station()
    station.velocity(2, 5)
    assert station.distance_to_rest(lambda: action(station)) == pytest.approx(metres, abs=0.2)


def test_the_last_sticks_persist():
    station = Station(MANUAL)
    station.sticks(10, z=1000)
    assert station.rover.speed == 7.8
    assert station.distance_to_rest() == pytest.approx(44, abs=1)


def test_what_it_ignores():
    station = Station(MANUAL)
    station.sticks(1, x=1000)
    station.sticks(1, system=254, z=1000)
    station.order(176, 1, HOLD)
    station.velocity(2, 1)
    assert station.rover.north == 0


def test_a_positive_y_steers_right():
    station = Station(MANUAL)
    station.sticks(1, y=500)
    assert 0 < station.rover.heading < 90


def test_a_goto_while_disarmed_is_accepted_and_moves_nothing():
    station = Station(armed=False)
    assert station.goto() == 0
    assert station.distance_to_rest() == 0


def test_a_goto_outside_guided_needs_its_flag():
    station = Station(MANUAL)
    assert (station.goto(), station.goto(change_mode=1)) == (2, 0)
    station.rig.run(20)
    assert math.dist((station.rover.north, station.rover.east), (14.93, 0)) < 0.3


@pytest.mark.parametrize(("system", "mode"), [(255, "guided"), (254, "hold")])
def test_its_failsafe_counts_only_system_255(system, mode):
    station = Station(failsafe=True)
    station.send("heartbeat", type=6)
    for _ in range(100):
        station.send("heartbeat", system, type=6)
    assert station.rig.simulator.guidance.mode == mode


def peak_and_stop(station, speed):
    speeds = []
    for _ in range(100):
        station.velocity(speed, 0.1)
        speeds.append(station.rover.speed)
    return max(speeds) / speed - 1, station.distance_to_rest(lambda: station.velocity(0, 10))


@pytest.mark.parametrize(
    ("model", "speed", "overshoot", "metres"),
    [
        ("rover", 1, 0.28, 1.0),
        ("rover", 2, 0.22, 2.7),
        ("rover", 5, 0.08, 13.6),
        ("boat", 2, 0.16, 2.3),
        ("skid", 2, 0.04, 2.4),
    ],
)
def test_the_awkward_models_overshoot_and_brake_as_ardurovers(model, speed, overshoot, metres):
    seen = peak_and_stop(Station(model=model), speed)
    assert seen == (pytest.approx(overshoot, abs=0.05), pytest.approx(metres, rel=0.15))


@pytest.mark.parametrize(
    ("effort", "speed", "coasts"), [(0.06, 0, 0), (0.1, 0.8, 1.7), (0.25, 4.0, 8.5), (1, 20, 42)]
)
def test_the_awkward_rovers_throttle(effort, speed, coasts):
    station = Station(MANUAL, model="rover")
    station.sticks(15, z=round(1000 * effort))
    assert station.rover.speed == pytest.approx(speed, rel=0.07)
    rolled = station.distance_to_rest(lambda: station.order(176, 1, HOLD))
    assert rolled == pytest.approx(coasts, rel=0.1)


def test_the_awkward_rover_turns_only_as_it_goes_and_sets_off_forwards_for_a_goal_astern():
    station = Station(MANUAL, model="rover")
    station.sticks(2, y=1000)
    assert station.rover.heading == 0
    station, track = Station(model="rover", heading=180), []
    station.rig.clock.every(0.1, lambda: track.append((station.rover.north, station.rover.east)))
    station.goto()
    station.rig.run(30)
    assert -min(north for north, _ in track) == pytest.approx(2.7, abs=0.5)
    assert max(abs(east) for _, east in track) == pytest.approx(2.5, abs=0.5)
    assert math.dist(track[-1], (14.93, 0)) < 0.3


def test_a_boat_drifts_in_hold_and_keeps_station_in_guided():
    for mode, least, most in ((HOLD, 29, 31), (GUIDED, 0.5, 5.5)):
        station = Station(mode, model="boat", tide=0.5, tide_to=90)
        station.rig.run(60)
        assert least < math.hypot(station.rover.north, station.rover.east) < most


def test_noise_makes_the_reported_position_wander_within_its_bound():
    rig = simulated({"origin": [50, 8]}, noise=0.5)
    rig.run(300)
    errors = [math.hypot(each["north"], each["east"]) for each in rig.published("telemetry/pose")]
    assert 0.3 < max(errors) < 0.51
