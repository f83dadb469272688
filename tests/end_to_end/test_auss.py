import math
import re
import shlex

import pytest
from PIL import Image

from gateway.errors import Interlocked
from tests.support import ROOT, next_event, wait_until

pytestmark = pytest.mark.long

FENCE = """
[vehicles.auss.interlocks.geofence]
polygon = [[-500, -500], [-500, 800], [1200, 800], [1200, -500]]
deceleration = 0.15
margin = 20
max_pose_age = 60
"""
SEARCH = {"heading": 360, "leg_length_ft": 2000, "range_ft": 500}


def dive(start_daemon, query, more=""):
    daemon = start_daemon(f'[vehicles.auss]\ntype = "auss"\nlink = "sim://?{query}"\n{more}')
    daemon.wait_for_link("auss")
    return daemon


def test_the_reports_whole_story_over_a_link_that_loses_a_tenth(start_daemon):
    # An early contact leaves a slow client ten seconds in which to pause.
    daemon = dive(start_daemon, "speed=150&loss=0.1&contact_north_ft=400&contact_east_ft=300")
    story = daemon.script(ROOT / "docs/examples/auss_search.py")
    assert story.returncode == 0, story.stderr
    lines = story.stdout.splitlines()
    assert [line.split()[0] for line in lines] == [
        *("searching", "contact", "paused", "photographed", "resumed", "finished")
    ]
    north, east = (float(word) for word in lines[-1].split()[2::3])
    assert (north, east) == pytest.approx((0, 3000), abs=20)


def test_the_example_finds_the_wreck_in_the_pixels_alone(start_daemon, tmp_path):
    sea = "reports_contacts=false&contact_north_ft=700&contact_east_ft=-250&current_kt=0.2"
    daemon = dive(start_daemon, f"speed=150&loss=0.2&doppler_noise_ft_s=0.1&dropouts=0.05&{sea}")
    story = daemon.script(ROOT / "docs/examples/auss_search.py", "auss", tmp_path / "wreck.png")
    assert story.returncode == 0, story.stderr
    mark = daemon.client().query("auss", "marks")["wreck"]
    assert math.dist((mark["north_ft"], mark["east_ft"]), (700, -250)) < 20
    assert Image.open(tmp_path / "wreck.png").size == (256, 256)


def test_the_pages_commands_run_as_written(start_daemon):
    config = (ROOT / "configs/auss.toml").read_text()
    daemon = start_daemon(config[config.index("[vehicles.auss]") :], top="format = 2")
    daemon.wait_for_link("auss")
    page = (ROOT / "docs/vehicles/auss.md").read_text()
    commands = re.findall(r"^gateway ([^#<\n]*)(?:<<'END'\n(.*?)^END)?", page, re.M | re.S)
    with daemon.client().subscribe("auss/command/") as events:
        for words, lines in commands:
            done = daemon.cli(*shlex.split(words), input=lines, stdin=None)
            assert done.returncode == 0, (words, done.stdout, done.stderr)
        for name in ("pause", "resume") * 2:  # In the shell, and then detached.
            next_event(events, lambda e, n=name: (e.data["name"], e.data["status"]) == (n, "done"))


def test_the_geofence_refuses_a_survey_that_would_leave_it(start_daemon):
    client = dive(start_daemon, "speed=10", FENCE).client()
    with client.subscribe("auss/wire/tx/") as wire, client.hold("auss", ttl=60) as auss:
        with pytest.raises(Interlocked, match=r"sonar_search would cross the fence at north 609"):
            auss.command("sonar_search", legs=4, **SEARCH)
        with pytest.raises(Interlocked, match="mosaic would cross the fence"):
            auss.command("mosaic", heading=360, legs=-60, leg_length_ft=150)
        search = auss.command("sonar_search", legs=3, **SEARCH)
        assert b"SLS,360,3,2000,500," in next_event(wire).data["bytes"]
        wait_until(lambda: client.status(search).detail == "running", "the search to run")
        assert client.stop("auss")["auss"].written
        wait_until(
            lambda: not client.telemetry("auss", "status")["activity"], "the vehicle to stop"
        )


def test_from_the_command_line(start_daemon):
    daemon = dive(start_daemon, "speed=50")
    refusal = daemon.cli("send", "auss", "depth", "depth_ft=20001")
    assert (
        refusal.returncode == 1 and "depth_ft" in refusal.stderr and "0 to 20000" in refusal.stderr
    )
    assert "--yes" in daemon.cli("send", "auss", "drop_ascent_weights").stderr
    assert "cell 3, 1550 mV" in daemon.cli("send", "auss", "cell_voltage", "cell=3").stdout
