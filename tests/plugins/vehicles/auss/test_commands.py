import json
import re

import pytest

from gateway.errors import BadArgs, ConfirmRequired, Refused
from gateway.sdk.declare import parse_args, schema, without_null
from plugins.vehicles.auss.commands import FORMS, parse
from plugins.vehicles.auss.commands.housekeeping import RECORDER_CODES
from plugins.vehicles.auss.commands.main_utilities import GAINS
from tests.support import ROOT

from .appendix_a import EXAMPLES
from .helper import FT, dive, run, texts

NOT_WHILE_IDLE = ("pause", "resume", "continue", "retransmit_picture")


def request(words):
    name, *pairs = words.split()
    args = dict(pair.split("=") for pair in pairs)
    literal = r"-?\d+|true|false|[\[{].*"
    return name, {k: json.loads(v) if re.fullmatch(literal, v) else v for k, v in args.items()}


@pytest.fixture(scope="module")
def appendix():
    source = ROOT.parent / "shared/sources/auss-nrad-tr1533-1992.txt"
    if not source.exists():
        pytest.skip("the text of NRaD TR 1533 is not at hand")
    return source.read_text().partition("\nAPPENDIX A\n")[2].partition("\nAPPENDIX B\n")[0]


@pytest.mark.parametrize(("words", "text"), EXAMPLES, ids=[e[0].split()[0] for e in EXAMPLES])
def test_the_text_on_the_wire_is_the_reports_and_the_vehicle_runs_it(words, text):
    rig, (name, args) = dive(), request(words)
    reply = rig.command(name, **args)
    rig.run_until(lambda: rig.status(reply)["status"] not in ("queued", "sent"))
    endless = "navigation_stops" in args
    status = rig.status(reply) if endless else rig.finish(reply, 900)
    assert texts(rig)[0] == text + ";"
    assert parse(text)[0].name == name
    expected = "failed" if name in NOT_WHILE_IDLE else "accepted" if endless else "done"
    assert status["status"] == expected, status
    if FORMS[name].effect == "reads":
        assert status["result"]["reply"]


def test_every_command_has_an_example():
    assert {words.split()[0] for words, _ in EXAMPLES} == set(FORMS)


def test_every_format_in_the_report_is_met_by_an_example_and_no_other_is_sent(appendix):
    lines = re.findall(r"^(?!XXX)[A-Z]{3},.*", appendix, re.MULTILINE)
    formats = [each for line in lines for each in line.split("or ")]
    assert len(formats) > 115
    unexplained = {text for _, text in EXAMPLES}
    for each in formats:
        shape = each.replace(" (repeated 19 times)", f",{each[:3]}" * 16).replace(" ", "")
        shape = shape.rstrip(":").replace(",...,", "," + "<0>," * 12).removesuffix(",...")
        if shape.startswith("SPU"):
            shape += ",0" * (11 - shape.count(","))
        open_ended = shape.startswith(("MVU,11,9", "MVU,11,17", "MVU,11,20", "MVU,37"))
        pattern = re.sub(r"(<\d+>)+", "[^,]+", shape) + (".*" if open_ended else "")
        met = {text for _, text in EXAMPLES if re.fullmatch(pattern, text)}
        assert met, each
        unexplained -= met
    assert not unexplained


def test_the_tables_are_the_reports(appendix):
    table = appendix.partition("Recorded Data\tCode")[2].partition("All Parameters")[0]
    assert sorted(RECORDER_CODES) == sorted(re.findall(r"\t([A-Z]{2})$", table, re.MULTILINE))
    gains = re.findall(r"^\d+ = (\w+)\t(-?[\d.]+)$", appendix, re.MULTILINE)
    assert list(GAINS.items()) == [(name, float(value)) for name, value in gains]


def test_every_bound_is_enforced_and_named():
    bounds = 0
    for name, args in (request(words) for words, _ in EXAMPLES):
        for field, shape in schema(FORMS[name].args).get("properties", {}).items():
            shape = without_null(shape)
            if "maximum" in shape:
                low, high = shape["minimum"], shape["maximum"]
                for value in low - 1, high + 1:
                    with pytest.raises(BadArgs, match=f"^{field}: .*{low} to {high}"):
                        parse_args(FORMS[name].args, {**args, field: value})
                bounds += 1
    assert bounds > 200


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("depth depth_ft=20001", "depth_ft: .*0 to 20000 ft"),
        ("heading heading=361", "heading: .*0 to 360"),
        ("scan range_ft=300", "range_ft: .*125, 250, 500, 1000, 2000"),
        ("sonar_search legs=100 leg_length_ft=1", "legs: .*-99 to 99"),
        (
            "sonar_search legs=1 leg_length_ft=1 altitude_ft=301",
            "altitude_ft: .*0 to 300 ft, or 999",
        ),
        ("sonar_search legs=1", "leg_length_ft and leg_minutes"),
        ("go north_ft=1 bearing=90", "north_ft and east_ft"),
        ("go range_ft=1 depth_ft=5 altitude_ft=5", "depth_ft and altitude_ft"),
        (
            "battery_limits cell_warning_mv=2000 cell_shutoff_mv=2000 total_warning_v=180",
            "power_off",
        ),
        ("recorder_rate half_seconds=91", "recorder_index"),
        ("send_recorder start=25:00:00", "start"),
        ("logger_test text=A;ASC,DOP,DOP", "text: .*without ;"),
        ("goto north=0 east=0 depth=7000", r"depth: .*0.0 to 6096.0 m"),
        ("goto north=40000 east=0", r"north: .*30479.4 m"),
        ("goto north=0 east=0 speed=6", r"speed: .*5.1 m/s"),
    ],
)
def test_bad_arguments_send_nothing(words, complaint):
    rig, (name, args) = dive(), request(words)
    with pytest.raises(BadArgs, match=complaint):
        rig.command(name, **args)
    rig.run(30)
    assert not rig.sent


def test_a_shutoff_above_the_lowest_cell_is_not_a_way_round_power_off():
    with pytest.raises(Refused, match="turn the vehicle off"):
        dive().command(
            "battery_limits", cell_warning_mv=2000, cell_shutoff_mv=1999, total_warning_v=180
        )


def test_hazardous_commands_must_be_confirmed():
    rig, examples = dive(), dict(request(words) for words, _ in EXAMPLES)
    for name in (
        *("power_off", "drop_ascent_weights", "drop_descent_weight", "clear_recorder", "override"),
        *("set_gain", "manual_thrust", "thrust_test", "write_port", "bitbus_write"),
        *(name for name in FORMS if "reset" in name or name.startswith("zero")),
    ):
        with pytest.raises(ConfirmRequired):
            rig.request("command", name=name, args=examples[name], lease=rig.lease)


@pytest.mark.parametrize(
    ("goal", "text"),
    [
        ({"north": 30.48, "east": -3.048}, "GGO,N+100,E-10,0,0,0,0,V30,15,0;"),
        ({"north": 0, "east": 0, "depth": 0, "speed": 0.01}, "GGO,N+0,E+0,0,1,0,0,V1,15,0;"),
        ({"north": 0, "east": 0, "depth": 152.4, "speed": 1.03}, "GGO,N+0,E+0,0,500,0,0,V20,15,0;"),
    ],
)
def test_goto_converts_to_feet_and_never_to_a_zero_that_means_keep(goal, text):
    rig = dive()
    rig.command("goto", **goal)
    rig.run_until(lambda: rig.sent)
    assert texts(rig) == [text]


def test_goto_and_pose_in_degrees_need_an_origin():
    with pytest.raises(Refused, match="origin"):
        dive().command("goto", lat=32.7, lon=-117.4)
    rig = dive({"origin": [32.7, -117.4]})
    run(rig, "goto", lat=32.701, lon=-117.4, depth=750)
    pose = rig.latest("pose")
    assert (pose["north"], pose["east"], pose["down"]) == pytest.approx((110.9, 0, 750), abs=3 * FT)
    assert (pose["lat"], pose["lon"]) == pytest.approx((32.701, -117.4), abs=1e-5)
