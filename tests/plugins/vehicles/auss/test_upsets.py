"""Carrying on after something has gone wrong. The benchmark runs every pairing, with more seeds."""

import pytest

from gateway.errors import Interlocked
from gateway.sdk import Store
from gateway.testing.rig import Rig
from plugins.vehicles.auss.driver import Auss

from .helper import SHORT_SEARCH, dive, fence, hull, run, take_over
from .upsets import ACTIONS, UPSETS, upset_and_carry_on


@pytest.mark.long
@pytest.mark.parametrize(
    ("action", "upset"), list(zip(ACTIONS, (UPSETS[::-1] * 2)[2:], strict=False))
)
def test_a_long_action_is_upset_at_a_random_moment_and_carried_on(action, upset):
    upset_and_carry_on(action, upset, seed=0)


def paused(search=SHORT_SEARCH):
    rig = dive(None, fence())
    rig.command("sonar_search", **search)
    rig.run_until(lambda: hull(rig).position[0] > 200, 200)
    rig.command("mission_time")
    rig.run(15)
    run(rig, "pause")
    return rig


@pytest.mark.long
@pytest.mark.parametrize("restart", [Rig.kill_worker, Rig.restart])
@pytest.mark.parametrize(
    ("search", "end"), [(SHORT_SEARCH, (0, 250)), ({"legs": 1, "leg_minutes": 2}, (800, 0))]
)
def test_a_pause_outlives_restarts_and_the_fence_still_checks_resume(restart, search, end):
    rig = paused(search)
    for _ in range(2):
        restart(rig)
        take_over(rig)
        run(rig, "go", north_ft=200, east_ft=100)
    with pytest.raises(Interlocked, match="would cross the fence"):
        rig.command("resume", north_ft=200, east_ft=-2000)
    run(rig, "resume", north_ft=300, east_ft=0)
    rig.run(500)
    assert hull(rig).position == pytest.approx(end, abs=5 if "range_ft" in search else 90)


@pytest.mark.long
@pytest.mark.parametrize("damage", ["lost", "garbled", "of another dive"])
def test_without_its_record_a_paused_vehicle_is_not_stranded(damage):
    rig = paused()
    if damage == "lost":
        rig.driver.store.delete("itinerary")
    elif damage == "garbled":
        rig.driver.store.write("itinerary", '{"version": 1, "itinerary": [3]}')
    else:
        other = dive()
        other.command("sonar_search", **{**SHORT_SEARCH, "heading": 180})
        rig.driver.store.write("itinerary", other.driver.store.read("itinerary"))
    rig.restart()
    take_over(rig)
    run(rig, "go", north_ft=0, east_ft=0)
    with pytest.raises(Interlocked, match=r"no record of what is paused.*free_float"):
        rig.command("resume", north_ft=200, east_ft=0)
    run(rig, "free_float")
    run(rig, "sonar_search", **SHORT_SEARCH)


def test_under_a_bias_thrust_the_advice_is_to_stop_and_not_to_wait():
    rig = dive(None, fence(allow=["heading"]))
    run(rig, "heading", bias_thrust_percent=5)
    with pytest.raises(Interlocked, match="bias thrust; stop it first"):
        rig.command("goto", north=0, east=0)
    rig.request("stop", wait=180)
    run(rig, "goto", north=0, east=0)


def test_a_stored_file_that_cannot_be_read_draws_a_warning():
    store = Store()
    store.write("marks", '{"version": 2}')
    rig = Rig(Auss, store=store)
    rig.run(1)
    assert "stored marks cannot be read" in rig.published("safety")[-1]["reason"]
