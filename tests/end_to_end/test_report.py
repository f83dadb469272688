"""A report of a real run, in a real browser."""

import re
import time

import pytest

from tests.end_to_end.browser import find_chromium, launch
from tests.support import run_gateway, wait_until

pytestmark = pytest.mark.long

ROVER = """
[loggers.mcap]
[vehicles.rover]
type = "mavlink"
link = "sim://"
setpoint_timeout = 5
options.origin = [50.0, 8.0]
[vehicles.rover.interlocks.geofence]
deceleration = 1.0
polygon = [[-30, -30], [-30, 30], [30, 30], [30, -30]]
keep_out = [[[-20, -20], [-20, -10], [-10, -10]]]
"""


def test_the_page_shows_the_fence_the_holder_and_how_long_the_stop_took(
    start_daemon, tmp_path, need
):
    need(find_chromium(), "Chromium")
    daemon = start_daemon(ROVER)
    wait_until(lambda: daemon.reported("rover", "status", "fix"))
    with daemon.client("<b>planner").hold("rover", ttl=60) as rover:
        rover.run("set_mode", mode="guided")
        rover.run("arm", confirm=True)
        rover.command("velocity", forward=1.0)
        wait_until(lambda: daemon.reported("rover", "pose", "speed") > 0.8)
        began = time.time()
        daemon.client("spotter").estop(reason="a person in the lane", wait=30)
        took = time.time() - began
    daemon.stop()
    (file,) = tmp_path.glob("logs/*.mcap")
    assert run_gateway("log", "report", file, cwd=tmp_path).stdout == f"wrote {file.stem}.html\n"

    with launch() as browser:
        page, asked = browser.new_page(), []
        page.on("request", lambda request: asked.append(request.url))
        page.goto((tmp_path / f"{file.stem}.html").as_uri())
        assert len(asked) == 1
        fence, pond, track = (
            page.locator(f"path.{name}").first.bounding_box()
            for name in ("keep-in", "keep-out", "track")
        )
        for inner in (pond, track):
            assert fence["x"] < inner["x"] < fence["x"] + fence["width"]
        assert pond["y"] > track["y"] and pond["x"] < track["x"]  # It is to the south-west.
        assert page.get_by_role("img", name="The speed over time").is_visible()
        assert "<b>planner" in page.get_by_role("row", name="released its lease").inner_text()
        row = page.get_by_role("row", name="a person in the lane").inner_text()
    speed, held_after = map(float, re.search(r"([\d.]+)\sm/s\s+([\d.]+)\ss", row).groups())
    assert "spotter" in row and speed == pytest.approx(0.95, abs=0.2)
    assert 0.3 < held_after <= took + 0.01
