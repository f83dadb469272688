import asyncio

import pytest

from gateway import sdk
from gateway.testing import Clock, Rig


@pytest.mark.parametrize(("exact", "times"), [(True, [1, 2, 3]), (False, [3.5])])
def test_a_simulation_gets_every_beat_and_real_time_skips_the_missed_ones(exact, times):
    clock, seen = Clock(exact=exact), []
    clock.every(1, lambda: seen.append(clock.now))
    clock.advance(3.5)
    assert (seen, clock.next_due) == (times, 4)


def test_dialogues_take_turns_and_a_cancelled_one_gives_up_its_place():
    rig, turns, done = Rig(sdk.Driver), sdk.Turns(), []

    async def talk(name):
        async with turns:
            await rig.driver.sleep(1)
            done.append((name, rig.now))

    tasks = [rig.driver.spawn(talk(name)) for name in "abcd"]
    tasks[1].cancel()
    rig.run(0.5)
    tasks[0].cancel()
    rig.run(9)
    assert done == [("c", 1.5), ("d", 2.5)]


def test_awaiting_asyncio_is_explained():
    with pytest.raises(TypeError, match="no asyncio loop"):
        Clock().spawn(asyncio.sleep(0))


@pytest.mark.parametrize("name", ["../up", "/etc/passwd", ".hidden", "", "a\0b", "a\n"])
def test_a_stored_name_cannot_leave_its_folder(name):
    with pytest.raises(sdk.BadArgs):
        sdk.Store().write(name, "")
