import csv
import io
import json
import random
from datetime import UTC, datetime

import pytest

from gateway.bus.events import Event
from gateway.recording.export import iso_time, write_csv, write_geojson


@pytest.mark.parametrize("odd", ["48 N", [48], {}, 10**400, None], ids=lambda odd: f"{odd!s:.6}")
def test_a_track_passes_over_a_position_that_is_no_number(odd):
    places = [(48, 9), (odd, 9), (48, odd), (48.5, 9)]
    events = [Event("a/pose/", 1.0, 1, {"lat": lat, "lon": lon}) for lat, lon in places]
    output = io.StringIO()
    assert write_geojson(lambda: events, output) == 2
    (track,) = json.loads(output.getvalue())["features"]
    assert track["geometry"]["coordinates"] == [[9, 48], [9, 48.5]]


def test_a_time_is_written_as_datetime_writes_it():
    chance = random.Random(1)
    for t in (0.0, 59.9999996, 1.8e9 + 0.001, *(chance.uniform(0, 2e9) for _ in range(5000))):
        theirs = datetime.fromtimestamp(t, UTC).isoformat(timespec="milliseconds")
        assert iso_time(t) == theirs.replace("+00:00", "Z")


def test_a_row_of_numbers_is_written_as_the_csv_module_writes_it():
    data, ours, theirs = {"a": 1e-7, "b": -3, "c": True}, io.StringIO(), io.StringIO()
    write_csv(lambda: [Event("a/pose/", 1.5, 7, data)], ours)
    rows = ["time", "t", "seq", *data], ["1970-01-01T00:00:01.500Z", 1.5, 7, *data.values()]
    csv.writer(theirs).writerows(rows)
    assert ours.getvalue() == theirs.getvalue()
