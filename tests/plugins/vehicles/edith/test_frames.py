"""Tool points and frames that the operator defines."""

import math

import numpy as np
import pytest

from gateway.errors import BadArgs
from tests.plugins.vehicles.edith.helper import (
    Truth,
    failure,
    farthest_from,
    ready_rig,
    run,
    true_flange,
)
from tests.plugins.vehicles.edith.port import come_back, loaded, refusal


def tips(truth, forward, right):
    """For a level flange."""
    heading = np.exp(1j * np.radians(truth.joints[:, :4].sum(axis=1)))
    tip = truth.flanges[:, 0] + 1j * truth.flanges[:, 1] + complex(forward, right) * heading
    return np.column_stack((tip.real, tip.imag))


def test_moves_and_jogs_turn_about_the_tool_point():
    rig = ready_rig()
    run(rig, "define_tool", name="tip", forward=0.6, right=0.1)
    with Truth(rig) as truth:
        run(rig, "move_to", tool="tip", heading=-3)
        rig.hold(1, "jog_tool", tool="tip", turn=-2)
    assert np.ptp(tips(truth, 0.6, 0.1), axis=0).max() < 0.001
    assert truth.joints[-1, :4].sum() < -4.5


def test_a_tool_point_pitches_and_rolls_with_the_flange():
    rig = ready_rig(at={"Z6": 90})
    north, east, _ = true_flange(rig)
    run(rig, "define_tool", name="tip", forward=0.5, down=0.2)
    where = run(rig, "where", tool="tip")
    assert (where["north"], where["east"]) == pytest.approx((north + 0.5, east - 0.2), abs=0.001)


def test_places_and_jogs_in_a_frame_taught_where_the_tool_is():
    rig = ready_rig()
    run(rig, "define_tool", name="tip", forward=0.3)
    run(rig, "define_frame", name="hatch", tool="tip", heading=90)
    with Truth(rig) as truth:
        run(rig, "move_to", tool="tip", frame="hatch", north=-0.1, east=-0.1, via=[[-0.1, 0]])
    corners = tips(truth, 0.3, 0)[0] + [(0, 0), (0, -0.1), (0.1, -0.1)]
    assert farthest_from(tips(truth, 0.3, 0), corners) < 0.001
    assert run(rig, "where", tool="tip", frame="hatch") == pytest.approx(
        {"north": -0.1, "east": -0.1, "heading": -90}, abs=0.003
    )
    with Truth(rig) as truth:
        rig.hold(0.5, "jog_world", frame="hatch", north=0.1)
    north, east, _ = truth.flanges[-1] - truth.flanges[0]
    assert math.degrees(math.atan2(east, north)) == pytest.approx(90, abs=0.5)


def test_a_program_follows_its_frame_and_a_definition_in_use_stays():
    rig = loaded()
    run(rig, "define_tool", name="tip", forward=0.1)
    run(rig, "define_frame", name="site", north=0, east=0, heading=0)
    run(rig, "insert", text="line a tool=tip frame=site")
    run(rig, "define_frame", name="site", north=0.05, east=-0.1, heading=0, replace=True)
    assert "no tool 'tip'" in failure(rig, "undefine", name="tip")
    assert "unreachable" in failure(rig, "define_frame", name="site", north=5, replace=True)
    come_back(rig)
    run(rig, "repeat")
    assert true_flange(rig)[:2] == pytest.approx((6.65, 1.6), abs=0.001)
    assert rig.driver.store.read("operator.frames").startswith("edith frames 1\n")
    run(rig, "delete", step=1)
    run(rig, "undefine", name="tip")
    site = {"north": 0.05, "east": -0.1, "heading": 0}
    assert run(rig, "definitions") == {"tools": {}, "frames": {"site": site}}


def test_a_name_that_is_unknown_or_would_do_nothing_is_refused():
    rig = loaded()
    run(rig, "define_tool", name="tip", forward=0.1)
    run(rig, "define_frame", name="site")
    assert "did you mean 'tip'" in refusal(rig, "move_to", tool="tpi", north=7)
    assert "no frame 'tip'" in refusal(rig, "jog_world", frame="tip", north=0.1)
    assert "no tool ''" in refusal(rig, "move_to", tool="", north=7)
    assert "exists" in refusal(rig, "define_tool", name="site")
    assert "only stands in" in refusal(rig, "define_frame", name="x", north=0, east=0, tool="tip")
    assert "only places" in refusal(rig, "move_to_point", name="home", frame="site")
    with pytest.raises(BadArgs, match="no tool and no frame"):
        rig.command("move_to_point", name="home", straight=False, tool="tip")


def test_a_damaged_file_stops_only_what_uses_it():
    rig = loaded("line a")
    rig.driver.store.write("operator.frames", "edith frames 2\n")
    assert "line 1: this is version 2" in refusal(rig, "move_to", tool="tip", north=7)
    run(rig, "load", name="job")
