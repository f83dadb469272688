import io
import json

import pytest

from gateway.bus.events import Event
from gateway.recording.export import write_geojson


@pytest.mark.parametrize("odd", ["48 N", [48], {}, 10**400, None], ids=lambda odd: f"{odd!s:.6}")
def test_a_track_passes_over_a_position_that_is_no_number(odd):
    places = [(48, 9), (odd, 9), (48, odd), (48.5, 9)]
    events = [Event("a/pose/", 1.0, 1, {"lat": lat, "lon": lon}) for lat, lon in places]
    output = io.StringIO()
    assert write_geojson(lambda: events, output) == 2
    (track,) = json.loads(output.getvalue())["features"]
    assert track["geometry"]["coordinates"] == [[9, 48], [9, 48.5]]
