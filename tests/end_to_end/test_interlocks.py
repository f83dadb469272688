"""Interlocks across processes, and from the command line."""

import time

import pytest

from gateway.client import Interlocked
from tests.plugins.vehicles.nmea.test_ages import gga
from tests.plugins.vehicles.nmea.test_sentences import line
from tests.support import ROOT, run_gateway, wait_until


def test_a_receiver_that_repeats_one_fix_is_stale_to_the_vehicle_that_it_fences(
    start_daemon, wire, make_wire
):
    daemon = start_daemon(f"""
        [vehicles.gps]
        type = "nmea"
        link = "{wire.path}"
        [vehicles.andros]
        type = "andros"
        link = "{make_wire().path}"
        [vehicles.andros.interlocks.geofence]
        pose_from = "gps"
        polygon = [[-10, -10], [-10, 10], [10, 10], [10, -10]]
        top_speed = 0.5
        deceleration = 1
        max_pose_age = 3
    """)
    daemon.wait_for_link("andros")

    def refusal(stamp):
        wire.write(line(gga(stamp)))
        try:
            andros.command("drive", {"forward": 1}, dry_run=True)
        except Interlocked as error:
            return str(error)
        return ""

    with daemon.client().hold("andros", ttl=60) as andros:
        wait_until(lambda: not refusal(time.strftime("%H%M%S", time.gmtime())), "a fresh fix")
        frozen = time.strftime("%H%M%S", time.gmtime())
        wait_until(lambda: "pose of gps is stale" in refusal(frozen), "the fix to go stale")


def test_send_takes_the_lease_over_only_for_a_protective_command_and_shows_a_clamp(start_daemon):
    daemon = start_daemon("""
        [vehicles.rover]
        type = "mavlink"
        link = "sim://"
        [vehicles.asv]
        type = "asv"
        link = "sim://"
        interlocks.enabling_switch = {}
        [vehicles.andros]
        type = "andros"
        link = "sim://"
        interlocks.limits.drive.forward = [0, 0.5]
    """)
    daemon.wait_for_link("rover")
    daemon.wait_for_link("asv")
    for vehicle in ("rover", "asv"):
        daemon.client("planner").request("acquire", vehicle=vehicle, ttl=60)
    valve = "send", "asv", "safety_valve", "leg=front_left", "mode=dump_with_block"
    assert "held by planner" in daemon.cli("send", "rover", "set_mode", "mode=guided").stderr
    assert "add --yes" in daemon.cli(*valve).stderr
    assert daemon.entry("asv").holder == daemon.entry("rover").holder == "planner"
    assert ": done" in daemon.cli("send", "rover", "set_mode", "mode=hold").stdout
    assert ": done" in daemon.cli(*valve, "--yes").stdout
    clamped = daemon.cli("send", "andros", "drive", "forward=1", "--for", "0").stdout
    assert "clamped by limits: drive.forward is 0 to 0.5" in clamped


@pytest.mark.parametrize("name", ["andros", "demo", "mavlink"])
def test_check_prints_what_each_interlock_protects(name):
    printed = run_gateway("check", ROOT / f"configs/{name}.toml").stdout
    assert "\n  geofence:\n    polygon: keep-in" in printed and "warning" not in printed
