# ruff: noqa: E501
"""What `gateway check` says that each interlock protects, and when it protects nothing."""

import json

import pytest

from gateway.check.main import check_file
from gateway.errors import ConfigError

SQUARE = "[[-50, -50], [-50, 50], [50, 50], [50, -50]]"
ORIGIN = "options.origin = [50.0, 8.0]\n"
ROVER = '[vehicles.v]\ntype = "mavlink"\nlink = "udpin://127.0.0.1:14550"\n'
ANDROS = '[vehicles.v]\ntype = "andros"\nlink = "/dev/ttyUSB0"\n'
GPS = '[vehicles.gps]\ntype = "nmea"\nlink = "sim://"\n'
REAL_GPS = GPS.replace("sim://", "/dev/ttyUSB1")


def guard(kind, *lines):
    return f"[vehicles.v.interlocks.{kind}]\n" + "".join(f"{line}\n" for line in lines)


def fence(*lines):
    return guard("geofence", "deceleration = 1", "top_speed = 1", *lines)


def zone(south, west, size=0.0005, **properties):
    ring = [[west, south], [west + size, south], [west + size, south + size], [west, south + size]]
    geometry = {"type": "Polygon", "coordinates": [ring]}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


@pytest.fixture
def check(tmp_path):
    field = zone(49.999, 7.999, 0.002)
    for name, other in {
        "swapped": zone(8.0002, 50.0002, keep="out", name="pond"),
        "nested": zone(50.0002, 8.0002, name="Pond"),
        "named": zone(50.0002, 8.0002, name="Keep out"),
    }.items():
        drawing = {"type": "FeatureCollection", "features": [field, other]}
        (tmp_path / f"{name}.json").write_text(json.dumps(drawing))

    def check(text, format=2):
        (tmp_path / "site.toml").write_text(f"format = {format}\n{text}")
        return check_file(tmp_path / "site.toml")

    return check


FLAWS = {
    "whose link is a simulator": GPS + ORIGIN + ANDROS + fence(f"polygon = {SQUARE}", 'pose_from = "gps"'),
    "this watches gps": GPS + ROVER + guard("require", 'conditions = [{vehicle = "gps", field = "fix.valid", equals = true}]'),
    "v has no `origin`": ROVER + fence(f"polygon = {SQUARE}"),
    "gps has no `origin`": REAL_GPS + ANDROS + fence(f"polygon = {SQUARE}", 'pose_from = "gps"'),
    "do not share an origin": REAL_GPS + ROVER + guard("separation", "deceleration = 1", "distance = 5", 'others = ["gps"]', "same_origin = true"),
    "drive.forward: limits nothing": ANDROS + guard("limits", "drive.forward = {}"),
    "drive.turn: limits nothing": ANDROS + guard("limits", "drive.turn = [-1, 1]"),
    "arm: limits nothing": ANDROS + guard("limits", "drive.turn = [0, 1]", "arm = {}"),
    "articulators.front: is a switch": ANDROS + guard("limits", "articulators.front = [-0.2, 0.2]"),
    "fibre.reel: is a switch": ANDROS + guard("limits", "fibre.reel = { rate = 1 }"),
    "governs no command": ROVER + guard("require", 'conditions = [{field = "status.fix", equals = true, commands = ["goto"], allow = ["goto"]}]'),
    "breakaway is protective": ANDROS.replace("andros", "fars") + guard("confirm", 'commands = ["breakaway"]'),
    "swapped": ROVER + ORIGIN + fence('file = "swapped.json"'),
    "adds nothing": ROVER + ORIGIN + fence('file = "nested.json"'),
    "Keep out": ROVER + ORIGIN + fence('file = "named.json"'),
    "degrees": ROVER + ORIGIN + fence(f"polygon = {SQUARE}", "keep_out = [[[50.0001, 8.0001], [50.0001, 8.0003], [50.0003, 8.0003]]]"),
}  # fmt: skip


@pytest.mark.parametrize("flaw", FLAWS)
def test_what_protects_nothing_is_an_error_in_format_2_and_a_warning_in_format_1(check, flaw):
    with pytest.raises(ConfigError, match=f"vehicles.v.interlocks.*{flaw}"):
        check(FLAWS[flaw])
    assert any(flaw in each for each in check(FLAWS[flaw], format=1).warnings)


def test_degrees_typed_as_a_polygon_are_named(check):
    with pytest.raises(ConfigError, match="degrees"):
        check(ROVER + ORIGIN + fence("polygon = [[50.0, 8.0], [50.0, 8.001], [50.001, 8.001]]"), 1)


def test_each_says_what_it_protects_and_lets_through(check):
    pond = "keep_out = [[[20, 0], [20, 10], [30, 10], [30, 0]]]"
    plan = check(
        REAL_GPS + ORIGIN + ROVER + ORIGIN
        + fence(f"polygon = {SQUARE}", pond, "depth = [-5, 5]", 'allow = ["set_mode"]')
        + guard("limits", "drive.forward = { range = [0, 0.5], rate = 1 }",
                "goto.speed = { range = [0, 2], optional = true }")
        + guard("require", 'conditions = [{field = "battery.voltage", min = 11, allow = ["goto"]}]')
        + guard("enabling_switch", 'clients = ["spotter"]')
        + guard("confirm", 'commands = ["goto"]')
        + guard("obstacle", "deceleration = 1")
        + guard("separation", "deceleration = 1", "distance = 5", 'others = ["gps"]', "same_origin = true")
    )  # fmt: skip
    text = "\n".join(plan.protection["v"])
    for words in (
        "keep-in, 100 m north to south by 100 m east to west",
        "20 m from the origin",
        "depth: -5 to 5 m",
        "lets through, with an unknown course: set_mode",
        "keeps a setpoint for 3 s",
        "drive.forward: 0 to 0.5, grows by at most 1 a second",
        "goto.speed: 0 to 2, or left to the vehicle",
        "battery.voltage of v must be at least 11; lets through: goto",
        "need spotter every 0.5 s",
        "must confirm goto",
        "refuses to go where they see nothing",
        "refuses drive, since top_speed is not set",
        "from the 5 m around gps",
        "let through by all: set_mode mode=hold",
    ):
        assert words in text
    assert not plan.warnings


@pytest.mark.parametrize(
    ("vehicle", "format", "words"),
    [
        (ROVER + ORIGIN, 1, "does not plan for a fade, in which"),
        (ANDROS.replace("andros", "asv"), 2, "set keeps_setpoint, which is unknown"),
        (ANDROS.replace("andros", "edith"), 2, "braking at 1 m/s²"),
    ],
)
def test_a_fence_says_whether_it_plans_for_a_fade(check, vehicle, format, words):
    plan = check(vehicle + fence(f"polygon = {SQUARE}"), format)
    assert any(words in line for line in plan.protection["v"])
