"""What real receivers' recordings must give: gpsd's last positions, and pynmea2's counts."""

from collections import Counter

import pynmea2
import pytest

from tests.plugins.vehicles.mavlink.recordings import recording

LAST_POSITIONS = {
    "bundg_zeus_9.nmea": (52.84788, 5.30846),
    "hemi.nmea": (42.36373, -71.03240),
    "mtk-3301.nmea": (52.21636, 6.88508),
    "ublox-zed-f9p-nmea.nmea": (-45.87757, 170.50011),
}


def pynmea2_counts(name):
    counts = Counter()
    for line in recording(name).read_text().splitlines():
        try:
            counts[getattr(pynmea2.parse(line, check=True), "sentence_type", "other")] += 1
        except pynmea2.ChecksumError:
            counts["bad"] += 1
        except pynmea2.SentenceTypeError:
            counts["other"] += 1
    return counts


def assert_agrees(name, state):
    """Hold the reply to `state`, at the end of a replay, against those."""
    counts, telemetry = pynmea2_counts(name), state["telemetry"]
    pose = telemetry["pose"]["data"]
    assert (pose["lat"], pose["lon"]) == pytest.approx(LAST_POSITIONS[name], abs=0.5e-5)
    assert (state["frames"], state["bad_frames"]) == (counts.total() - counts["bad"], counts["bad"])
    assert telemetry["fix"]["seq"] == counts["GGA"] + counts["RMC"] + counts["GLL"]
    assert telemetry.get("depth", {"seq": 0})["seq"] == counts["DPT"] + counts["DBT"]
