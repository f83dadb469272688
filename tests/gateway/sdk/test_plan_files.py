import json
import math

import pytest

from gateway.sdk.plan_files import FenceShape, PlanError, read_fence, read_mission

HOME = "0 1 0 16 0 0 0 0 50.001 8.001 112.5 1"
ROUTE = """QGC WPL 110
0\t1\t0\t16\t0\t0\t0\t0\t50.001000\t8.001000\t112.500000\t1
1\t0\t3\t16\t2.00000000\t0.00000000\t0.00000000\t0.00000000\t50.00150000\t8.00120000\t5.000000\t1
2\t0\t3\t177\t1.00000000\t3.00000000\t0.00000000\t0.00000000\t0.00000000\t0.00000000\t0.000000\t0
"""


def listed(*lines, version=110):
    return "\n".join([f"QGC WPL {version}", *lines])


def simple(label, command=16, params=(0, 0, 0, None, 50.0, 8.0, 5), **changes):
    item = {"autoContinue": True, "command": command, "doJumpId": label, "frame": 3}
    return {**item, "params": params, "type": "SimpleItem", **changes}


def plan(*items, **fence):
    mission = {"items": items, "plannedHomePosition": [50.001, 8.001, 112.5], "version": 2}
    return json.dumps({"fileType": "Plan", "geoFence": fence, "mission": mission, "version": 1})


@pytest.mark.parametrize(
    "text",
    [
        ROUTE,
        "\ufeff" + ROUTE.replace("\n", "\r\n\r\n"),
        ROUTE.replace("\t", "  ").replace(".", ","),
        "# Survey\n" + ROUTE.replace("\n", " # checked\n"),
    ],
)
def test_a_list_of_waypoints_reads_alike_however_it_was_saved(text):
    home, items = read_mission(text)
    assert home == (50.001, 8.001, 112.5)
    assert [item[:-1] for item in items] == [
        (16, 3, 2, 0, 0, 0, 50.0015, 8.0012, 5, True),
        (177, 3, 1, 3, 0, 0, 0, 0, 0, False),
    ]
    assert read_fence(text) == []


def test_version_120_has_no_home_so_its_jumps_move_up():
    home, items = read_mission(listed(HOME, "1 0 2 177 0 2 0 0 0 0 0 1", version=120))
    assert (home, items[0].lat, items[1].param1) == (None, 50.001, 1)


def test_a_home_that_was_never_set_is_none():
    assert read_mission(listed("0 1 0 0 0 0 0 0 0 0 0 1")) == (None, [])


def test_a_survey_is_expanded_and_a_jump_finds_its_target_behind_it():
    survey = {
        "type": "ComplexItem",
        "complexItemType": "survey",
        "TransectStyleComplexItem": {"Items": [simple(1), simple(2, 206)]},
    }
    old = simple(9, params=[1, 0, 0, 0], coordinate=[50.1, 8.1, 7])
    home, items = read_mission(plan(survey, old, simple(10, 177, [9, 2, 0, 0, 0, 0, 0])))
    assert home == (50.001, 8.001, 112.5)
    assert [item.command for item in items] == [16, 206, 16, 177]
    assert math.isnan(items[0].param4)
    assert items[2] == (16, 3, 1, 0, 0, 0, 50.1, 8.1, 7, True, "item 3")
    assert items[3].param1 == 3


def test_a_pattern_without_waypoints_refuses_the_mission_but_not_the_fence():
    circle = {"circle": {"center": [50, 8], "radius": 30}, "inclusion": False, "version": 1}
    scan = {"type": "ComplexItem", "complexItemType": "StructureScan"}
    text = plan(simple(1), scan, circles=[circle], version=2)
    with pytest.raises(PlanError, match="item 2 is a 'StructureScan' pattern"):
        read_mission(text)
    assert read_fence(text) == [FenceShape("circle 1", False, [(50, 8)], 30)]


def test_polygons_that_follow_each_other_are_divided_by_their_counts():
    corners = [f"{n + 2} 0 0 5002 3 0 0 0 50.{n} 8 0 1" for n in range(6)]
    text = listed(HOME, "1 0 0 5000 0 0 0 0 50 8 0 1", *corners, "8 0 0 5003 90 0 0 0 50 8 0 1")
    assert read_fence(text) == [
        FenceShape("the polygon at line 4", False, [(50.0, 8), (50.1, 8), (50.2, 8)]),
        FenceShape("the polygon at line 7", False, [(50.3, 8), (50.4, 8), (50.5, 8)]),
        FenceShape("the circle at line 10", True, [(50, 8)], 90),
    ]
    assert read_mission(text).items == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1 should be 'QGC WPL 110'"),
        (listed(HOME, "1 0 3 16 0 0 0 0 50 8 0"), "line 3 has 11 columns"),
        (listed(HOME, "1 0 3 16 0 0 0 0 50N 8 0 1"), "line 3 has '50N' where a number"),
        (listed(HOME, "1 0 3 16 0 0 0 0 inf 8 0 1"), "line 3 has 'inf' where a number"),
        (listed(HOME, "1 0 3 16.5 0 0 0 0 50 8 0 1"), "line 3 has 16.5 as its command"),
        (listed(HOME, "1 0 3 177 4 0 0 0 0 0 0 1"), "line 3 jumps to number 4, which no items"),
        pytest.param(listed(*[HOME] * 65_537), "past the 65,535 items", id="too many"),
        ('{"fileType": "Plan"', "not valid JSON"),
        ('{"fileType": "Mission"}', "its fileType is 'Mission'"),
        (plan(7), "item 1 has no valid 'type'"),
        (plan(simple(1, params=[0])), "item 1 has 1 params"),
        (plan(simple(1, command="16")), "item 1 has '16' where a number"),
        (plan(simple(1, command=10**400)), "item 1 has 10+ where a number"),
    ],
)
def test_a_bad_mission_is_named_by_its_line_or_item(text, message):
    with pytest.raises(PlanError, match=message):
        read_mission(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (listed(*["0 0 0 5001 4 0 0 0 50 8 0 1"] * 3), "line 2 starts a polygon of 4 .* has 3"),
        (listed("0 0 0 5001 0 0 0 0 50 8 0 1"), "polygon of 0 corners"),
        (listed("0 0 1 5003 9 0 0 0 50 8 0 1"), "line 2 has frame 1"),
        (listed("0 0 0 5004 nan 0 0 0 50 8 0 1"), "radius of nan"),
        (listed("0 0 0 5004 9 0 0 0 149 -35 0 1"), "latitude, then longitude"),
        (plan(version=3), "version 3"),
        (plan(polygons=[{"polygon": [[50, 8]]}]), "polygon 1 has no valid 'inclusion'"),
        (plan(polygon=[[50, None]]), r"the polygon has the position \[50, None\]"),
    ],
)
def test_a_bad_fence_is_named_by_its_line_or_shape(text, message):
    with pytest.raises(PlanError, match=message):
        read_fence(text)
