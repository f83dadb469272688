"""From the seabed, over the link, to pictures and the plot."""

import math

import msgpack
import numpy as np
import pytest
import shapely

from gateway.errors import BadArgs
from gateway.testing.rig import Rig
from plugins.vehicles.auss import codec, protocol
from plugins.vehicles.auss.driver import Auss
from plugins.vehicles.auss.onboard import archive

from .helper import (
    FIGURE_3,
    FT,
    SHORT_SEARCH,
    dive,
    failure,
    grey_and_alpha,
    images,
    lose,
    packet,
    pictures,
    run,
    swept,
    take_over,
    texts,
)

OVER_THE_WRECK = {"contact_north_ft": 5, "contact_east_ft": 8, "altitude_ft": 50}


def photograph(rig, **args):
    run(rig, "picture", **args)
    run(rig, "mend")
    return rig.latest("picture")


def mark_brightest(rig, sensor):
    shown, level = pictures(rig, sensor), 130 if sensor == "camera" else 190
    best = max(shown.values(), key=lambda picture: (grey_and_alpha(picture)[0] > level).sum())
    y, x = (float(np.median(axis)) for axis in np.nonzero(grey_and_alpha(best)[0] > level))
    place = rig.finish(rig.command("mark", label="it", picture=best["name"], x=x, y=y))["result"]
    return place["north_ft"], place["east_ft"]


@pytest.mark.parametrize(("packing", "error"), list(enumerate([5, 1.5, 0.01, 9, 5, 3])))
def test_each_packing_keeps_to_its_bit_rate_and_near_its_pixels(packing, error):
    y, x = np.mgrid[:16, :128]
    band = (120 + 90 * np.sin(x / 5) * np.cos(y / 3) + 30 * (x > 70)).astype(np.uint8)
    panel = codec.encode(band, packing)
    assert len(panel.text) * 0.8 <= band.size * protocol.BITS_PER_PIXEL[packing] / 8 + 1
    assert np.std(codec.decode(panel, 16) - band.astype(float)) < error


@pytest.mark.parametrize(
    "repair", [("mend", {}), ("retransmit_picture", {"ccd": "high_max_compression"})]
)
def test_a_lost_packet_is_a_transparent_band_until_it_is_sent_again(repair):
    whole, _ = grey_and_alpha(photograph(dive(**OVER_THE_WRECK)))
    rig, bands = dive(**OVER_THE_WRECK), iter(range(99))
    lose(rig, "up", lambda data: b"PIX" in data and next(bands) == 2)
    run(rig, "picture")
    rig.run(40)
    holed = rig.latest("picture")
    assert list(np.nonzero(~grey_and_alpha(holed)[1].any(axis=1))[0]) == list(range(50, 75))
    assert holed["complete"] == 231 / 256 and rig.latest("image")["packets_lost"] == 1
    run(rig, repair[0], **repair[1])
    rig.run(40)
    mended = rig.latest("picture")
    assert (mended["name"], mended["complete"]) == (holed["name"], 1)
    assert (grey_and_alpha(mended)[0] == whole).all()
    assert (texts(rig)[-1] == "RTX,I1.2;") == (repair[0] == "mend")


def test_damaged_pixels_that_pass_the_check_byte_are_a_hole():
    rig = Rig(Auss, sim=None)
    for index, text in enumerate(["5" * 20, "bad"]):
        band = f'"camera",1,0,0,9,0,[],[9,9,0],2,1,{index},[[2,16,"{text}"]]'
        rig.feed(packet(f"PIX,[{band}];", source=2))
    rig.run(1)
    assert rig.latest("picture")["complete"] == 0.5


@pytest.mark.parametrize(
    ("name", "args", "sensor", "wreck", "within_ft"),
    [
        ("picture", {}, "camera", (5, 8), 2),
        ("scan", {"range_ft": 250}, "forward_sonar", (150, -60), 6),
        ("sonar_search", SHORT_SEARCH, "side_sonar", (300, -70), 8),
        ("sonar_search", SHORT_SEARCH, "side_sonar", (200, 180), 8),
    ],
)
def test_a_pixel_marks_the_wrecks_true_place(name, args, sensor, wreck, within_ft):
    place = {"contact_north_ft": wreck[0], "contact_east_ft": wreck[1], "altitude_ft": 50}
    rig = dive(**place, loss=0.1, reports_contacts=False)
    run(rig, "heading", heading=20)
    rig.run(20)
    run(rig, name, **args)
    rig.run(20)
    run(rig, "mend")
    assert math.dist(mark_brightest(rig, sensor), wreck) < within_ft
    assert not any(image["contacts"] for image in images(rig, sensor))


@pytest.mark.long
def test_lost_strips_are_gaps_in_the_waterfall_and_the_swaths_until_mended():
    rig = dive(loss=0.2, seed=1)
    run(rig, "sonar_search", **SHORT_SEARCH)
    rig.run(60)
    ladder = shapely.box(40, -120, 560, 370)
    assert pictures(rig, "waterfall")["waterfall"]["complete"] < 0.95
    assert swept(rig).intersection(ladder).area < 0.9 * ladder.area
    run(rig, "mend")
    rig.run(20)
    assert pictures(rig, "waterfall")["waterfall"]["complete"] == 1
    assert swept(rig).intersection(ladder).area > 0.99 * ladder.area
    assert len(rig.latest("shapes")["layers"]["swaths"]) < len(pictures(rig, "side_sonar")) / 3


def test_a_mosaics_footprints_tile_its_ground():
    rig = dive()
    run(rig, "mosaic", **{**FIGURE_3, "legs": 2, "leg_length_ft": 60}, ccd="low_max_compression")
    rig.run(20)
    footprints = rig.latest("shapes")["layers"]["footprints"]
    ground = shapely.union_all([shapely.Polygon(np.array(f["points"]) / FT) for f in footprints])
    assert [each["label"] for each in footprints] == list(pictures(rig, "camera"))
    assert shapely.hausdorff_distance(ground.convex_hull, shapely.box(-15, -20, 75, 60)) < 4


def test_mend_fails_for_an_image_that_is_no_longer_kept(monkeypatch):
    monkeypatch.setitem(archive.KEPT, "I", 1)
    rig = dive()
    rig.fade(60, "down")
    for _ in range(2):
        rig.command("picture", ccd="low_max_compression")
    rig.run(200)
    assert "no longer has image 1" in failure(rig, "mend")
    run(rig, "mend", first=2)


def test_the_cameras_settings_show_in_its_pixels():
    def grey(name=None, strobes="auto", **setting):
        rig = dive(**OVER_THE_WRECK)
        if name:
            run(rig, name, **setting)
        return grey_and_alpha(photograph(rig, ccd="low_max_compression", strobes=strobes))[0]

    plain = grey()
    assert grey(strobes="none").mean() < 5 and grey("ccd_mode", mode="dark").max() < 25
    assert grey("video_levels", gain_percent=25).mean() == pytest.approx(plain.mean() / 2, abs=2)
    assert grey("ccd_shift", shifts=1).mean() > 1.7 * plain.mean()
    assert grey("enhance_contrast", on=True, high_cutoff=200).std() > 1.5 * plain.std()


def test_each_side_has_its_own_gain_and_format_and_the_largest_events_are_small():
    rig = dive()
    for side, packing in ("port", "8bit"), ("starboard", "min_compression"):
        run(rig, f"{side}_sonar", packing=packing, resolution="high")
    run(rig, "sonar_search", **{**SHORT_SEARCH, "legs": 1}, port_gain_percent=100)
    rig.run(60)
    grey, alpha = grey_and_alpha(pictures(rig, "waterfall")["waterfall"])
    assert grey.shape[1] == 384 and alpha.all()
    assert grey[:, :192].mean() / grey[:, 192:].mean() == pytest.approx(2, abs=0.4)
    assert max(len(msgpack.packb(event.data)) for event in rig.events) < 128_000


def test_marks_and_coverage_outlive_a_restart_until_they_are_cleared():
    rig = dive()
    photograph(rig)
    run(rig, "mark", label="a", north_ft=100, east_ft=-50)
    run(rig, "mark", label="b", north_ft=0, east_ft=0)
    run(rig, "unmark", label="b")
    rig.run(20)
    rig.restart()
    take_over(rig)
    layers = rig.latest("shapes")["layers"]
    assert layers["marks"] == [{"kind": "point", "points": [(30.48, -15.24)], "label": "a"}]
    assert rig.command("marks")["result"] == {"a": {"north_ft": 100, "east_ft": -50}}
    assert len(layers["footprints"]) == 1
    for layer in "marks", "coverage":
        run(rig, "clear_plot", layer=layer)
    assert not any(rig.latest("shapes")["layers"].values())


@pytest.mark.parametrize(
    ("name", "args", "complaint"),
    [
        ("mark", {"label": "a", "north_ft": 1}, "give north_ft and east_ft"),
        ("mark", {"label": "a", "picture": "side_sonar-1", "x": 0, "y": 0}, "none of that name"),
        ("mark", {"label": "a", "picture": "camera-1", "x": 256, "y": 0}, "256 by 256"),
        ("unmark", {"label": "a"}, "no mark"),
        ("mend", {"first": 2}, "images 1 to 1"),
    ],
)
def test_what_is_not_there_is_refused(name, args, complaint):
    rig = dive()
    photograph(rig)
    with pytest.raises(BadArgs, match=complaint):
        rig.command(name, **args)


def test_the_frames_in_a_recording_of_the_first_release_are_still_read():
    rig = Rig(Auss, sim=None)
    image = (
        '{"sensor":"camera","number":1,"north_ft":0,"east_ft":0,"altitude_ft":100,"heading":0.0,'
        '"contacts":[[3,4]],"packets":3,"packets_lost":0}'
    )
    for text in f'IMG,[{image},0,"..."];', f'IMG,[{image},2,"."];', 'FRD,["DE",[[10.0,2500.0]]];':
        rig.feed(packet(text, serial=0, source=2))
    rig.run(1)
    (seen,) = images(rig, "camera")
    assert (seen["contacts"], seen["packets_lost"]) == ([[3, 4]], 1)
    assert rig.published("telemetry/flight_record")[0]["samples"] == [[10, 2500]]
