"""Upset a long action at a random moment and carry on, judged by the simulator's truth."""

import math
import random

import pytest
import shapely

from gateway.errors import Refused

from .helper import FT, SHORT_SEARCH, dive, fence, hull, pictures, swept, take_over

UPSETS = ("stop", "estop", "cancel", "fade", "kill_worker", "restart")
NEAR_FT = 20
"""Arrival, the drift while it brakes, and the Doppler's noise."""


def until_done(rig, name, **args):
    """As an operator would: what the link lost, or the fence had no fresh pose for, is repeated."""
    for _ in range(6):
        try:
            status = rig.finish(rig.command(name, **args), 3000)
        except Refused as refusal:
            status = {"status": "refused", "detail": str(refusal)}
        if status["status"] == "done":
            return
        rig.run(30)
    raise AssertionError(f"{name} cannot be carried on: {status}")


class Action:
    name, args, seconds, sim = "", {}, 0, {}

    def __init__(self, rig):
        self.rig = rig

    def begin(self):
        return self.rig.command(self.name, **self.args)

    def carry_on(self):
        until_done(self.rig, self.name, **self.args)

    def require_at(self, north, east, depth):
        assert math.dist(hull(self.rig).true_position, (north, east)) < NEAR_FT
        assert hull(self.rig).true_depth == pytest.approx(depth, abs=2)


class Goto(Action):
    name, args, seconds = "goto", {"north": 400 * FT, "east": 200 * FT, "depth": 2400 * FT}, 130

    def judge(self):
        self.require_at(400, 200, 2400)


class DeadReckon(Action):
    name, args, seconds = "dead_reckon", {"heading": 45, "seconds": 40, "depth_ft": 2420}, 80

    def judge(self):
        assert hull(self.rig).true_depth == pytest.approx(2420, abs=2)
        assert hull(self.rig).true_position[0] > 180


class Survey(Action):
    def begin(self):
        until_done(self.rig, "go", north_ft=0, east_ft=0)
        return super().begin()

    def carry_on(self):
        """A stop ends a survey that is not paused, so it is flown again."""
        for _ in range(3):
            if self.rig.finish(self.begin(), 3000)["status"] == "done":
                return
            take_over(self.rig)
        raise AssertionError("the survey cannot be carried on")

    def mend(self):
        until_done(self.rig, "mend", first=1)
        self.rig.run(20)


class Search(Survey):
    name, args, seconds = "sonar_search", SHORT_SEARCH, 280

    def judge(self):
        self.require_at(0, 250, 2500)
        self.mend()
        ladder = shapely.box(50, -100, 550, 350)
        assert swept(self.rig).intersection(ladder).area > 0.97 * ladder.area


class PausedSearch(Search):
    seconds = 70

    def begin(self):
        rig = self.rig
        super().begin()
        rig.run(rig.simulator.random.uniform(30, 200))
        until_done(rig, "pause")
        return rig.command("go", north_ft=300, east_ft=100, altitude_ft=60)

    def carry_on(self):
        rig = self.rig
        if not (paused := rig.simulator.computer.paused):  # An e-stop discards it.
            until_done(rig, "go", north_ft=0, east_ft=0, altitude_ft=100)
            until_done(rig, self.name, **self.args)
            return
        until_done(rig, "go", north_ft=300, east_ft=100, altitude_ft=60)
        north, east = rig.latest("status")["paused_at"]
        search = paused.queue[0].entry
        until_done(rig, "resume", north_ft=round(north), east_ft=round(east))
        rig.run_until(lambda: search.state in ("done", "aborted"), 3000)
        assert search.state == "done", search


class Mosaic(Survey):
    name, seconds = "mosaic", 170
    args = {"heading": 360, "legs": 2, "leg_length_ft": 60, "ccd": "low_max_compression"}

    def judge(self):
        self.require_at(0, 40, 2560)
        self.mend()
        assert [p["complete"] for p in pictures(self.rig, "camera").values()].count(1) >= 6


class Recorder(Action):
    name, args, seconds = "send_recorder", {"stop": "00:05:00"}, 70

    def begin(self):
        self.rig.run(300)
        return super().begin()

    def judge(self):
        # A cancelled download goes on arriving, under its own serial.
        records = self.rig.published("telemetry/flight_record")
        last = max(record["serial"] for record in records)
        arrived = [s for record in records if record["serial"] == last for s in record["samples"]]
        kept = self.rig.simulator.ship.recorder._samples.values()
        assert arrived == [list(s) for code in kept for s in code if s[0] <= 300]


class Mend(Action):
    name, args, seconds = "mend", {"first": 1}, 70

    def begin(self):
        until_done(self.rig, "picture", ccd="low_8bit")
        return super().begin()

    def judge(self):
        assert pictures(self.rig, "camera")["camera-1"]["complete"] == 1


class Descent(Action):
    name, args, seconds, sim = "delay", {"minutes": 9}, 500, {"launch": True, "current_kt": 0}

    def carry_on(self):
        self.rig.run_until(lambda: self.rig.latest("status")["mode"] == "moored", 900)
        until_done(self.rig, "drop_descent_weight")
        until_done(self.rig, "go", north_ft=100, east_ft=0)

    def judge(self):
        self.require_at(100, 0, 2500)


ACTIONS = (Goto, DeadReckon, Search, PausedSearch, Mosaic, Recorder, Mend, Descent)


def upset_and_carry_on(kind, upset, seed):
    chance = random.Random(f"{kind.__name__} {upset} {seed}")
    sim = {
        "loss": 0.1,
        "current_kt": 0.05,
        "doppler_noise_ft_s": 0.05,
        "dropouts": 0.05,
        **kind.sim,
    }
    rig = dive(None, fence(), seed=chance.randrange(10**6), **sim)
    action = kind(rig)
    job = action.begin()
    rig.run(chance.uniform(0, kind.seconds))
    is_last_step = kind not in (PausedSearch, Descent)
    if is_last_step and rig.status(job)["status"] == "done":
        return action.judge()  # Too late to upset it.

    moves = rig.driver.commands[rig.vehicle.motion.jobs.find(job["command"]).name].moves
    if upset == "fade":
        seconds = chance.choice([20, 50, 200])
        rig.fade(seconds, chance.choice(["up", "down", "both"]))
        fade_ends = rig.now + seconds
    elif upset == "cancel":
        moves &= not rig.status(job)["final"]
        rig.request("cancel", command=job["command"], lease=rig.lease)
    elif upset in ("stop", "estop"):
        rig.request(upset)
    else:
        getattr(rig, upset)(chance.uniform(0, 40))

    job_is_known = upset not in ("kill_worker", "restart")
    if job_is_known and rig.finish(job, 3000)["status"] == "done" and is_last_step:
        return action.judge()
    if upset == "fade":
        rig.run(max(0, fade_ends - rig.now) + 10)
    elif moves or upset in ("stop", "estop"):
        rig.run_until(lambda: rig.motion_state == "stopped", 900)
        rig.run(40)
        assert not rig.simulator.moving and not rig.simulator.computer.running
    if upset == "estop":
        rig.request("reset")
    rig.run_until(lambda: rig.vehicle.line.up and rig.motion_state != "stopping", 900)
    rig.acquire(ttl=60, take=True)
    action.carry_on()
    return action.judge()
