"""What `gateway log report` makes of events."""

import html.parser
import json
import re

import pytest
from mcap.writer import Writer

from gateway.cli import log
from gateway.errors import ConfigError, GatewayError
from gateway.recording.reader import Recording
from gateway.recording.report.account import Account
from gateway.recording.report.story import SENT_AGAIN
from gateway.recording.report.trail import MOST_SAMPLES, Trail
from tests.cart_rig import CartRig

START = 1_800_000_000
SQUARE = {"frame": "metres", "zones": [{"keep": "in", "rings": [[[-9, -9], [-9, 9], [9, 9]]]}]}


def record(path, events, notes=()):
    with path.open("wb") as file:
        writer, channels, counts = Writer(file), {}, {}
        writer.start()
        for vehicle, fence in notes:
            facts = {"t": START, "interlocks": {"geofence": fence}, "moves": ["drive", "dump"]}
            note = {"vehicle": vehicle, "facts": json.dumps(facts)}
            writer.add_metadata("vehicle-gateway.vehicle", note)
        for at, topic, data, *seq in events:
            topic = f"{topic}/" if topic.startswith(("gateway/", "gps/")) else f"cart/{topic}/"
            if topic not in channels:
                channels[topic] = writer.register_channel(topic, "json", 0)
            stamp = round((START + at) * 1e9)
            counts[topic] = number = seq[0] if seq else counts.get(topic, 0) + 1
            writer.add_message(channels[topic], stamp, json.dumps(data).encode(), stamp, number)
        writer.finish()
    return path


def safety(at, event, reason="", **more):
    return at, "safety", {"event": event, "reason": reason, **more}


def pose(at, north, speed, topic="telemetry/pose"):
    return at, topic, {"north": north, "east": 0, "speed": speed}


def command(at, name, kind, **args):
    return at, "command", {"name": name, "kind": kind, "client": "ann", "args": args}


def heartbeat(at, **entry):
    return at, "gateway/heartbeat", {"vehicles": [{"name": "cart", **entry}]}


@pytest.fixture
def story(tmp_path):
    def tell(*events, notes=(), since=None):
        path = record(tmp_path / "a.mcap", events, notes)
        return Account([Recording(path)], ["cart"], since, None).stories[0]

    return tell


@pytest.fixture
def page(tmp_path):
    def write(*events, notes=(), **options):
        log.report([record(tmp_path / "a.mcap", events, notes)], tmp_path / "a.html", **options)
        return (tmp_path / "a.html").read_text()

    return write


def test_each_stop_has_its_own_time_to_hold(story):
    stops = story(
        pose(0, 3, 1.5), safety(1, "trip", "the fence", interlock="geofence"),
        pose(2, 4, 0.5), safety(2.5, "estop", "a child", client="bo"),
        pose(3, 4.25, 0), safety(3.25, "stopped", "at rest"),
        safety(9, "stop", "again"),
    ).stops  # fmt: skip
    assert [(s.kind, s.cause, s.by, s.held_after, s.ran_on) for s in stops] == [
        ("trip", "the fence", "geofence", 2.25, 1.25),
        ("estop", "a child", "bo", 0.75, 0.25),
        ("stop", "again", "", None, None),
    ]
    assert [s.pose and s.pose.speed for s in stops] == [1.5, 0.5, None]


@pytest.mark.parametrize(
    ("sent", "held_after"),
    [
        (command(1, "drive", "setpoint", forward=0.5), None),
        (command(1, "dump", "action"), None),
        (command(1, "drive", "setpoint", forward=0), 5),
        (command(1, "horn", "setpoint", rate=1), 5),
        ((1, "command", {"name": "drive", "status": "refused"}), 5),
    ],
)
def test_a_later_rest_is_not_credited_to_a_stop_that_was_driven_over(story, sent, held_after):
    told = story(safety(0, "stop"), sent, safety(5, "stopped"), notes=[("cart", {})])
    assert told.stops[0].held_after == held_after
    assert ("before it held" in told.stops[0].outcome) == (held_after is None)


def test_a_stop_that_is_only_sent_is_not_said_to_have_held(story):
    beats = heartbeat(0.1, motion="stop_sent"), heartbeat(1.1, motion="stopping")
    assert "had not been seen to hold" in story(safety(0, "stop"), *beats).stops[0].outcome
    (stop,) = story(safety(0, "stop"), heartbeat(4, motion="stop_sent")).stops
    assert stop.held_after is None and "cannot show" in stop.outcome


def test_a_step_of_the_clock_adds_nothing_to_a_stop(story):
    events = heartbeat(0), safety(1, "stop"), heartbeat(2), heartbeat(902), safety(903, "stopped")
    assert story(*events).stops[0].held_after == 2


def test_who_held_it(story):
    holdings = story(
        heartbeat(0, holder="ann"), safety(1, "taken", "bo took over", client="ann"),
        safety(1, "acquired", client="bo"), (2, "link", {"reason": "the worker ended: x"}),
        heartbeat(2.1, holder="bo"), safety(3, "acquired", client="cy"),
    ).holdings  # fmt: skip
    assert [(h.client, h.was_held_already, h.ended and h.ended.at, h.how) for h in holdings] == [
        ("ann", True, 1, "bo took over"),
        ("bo", False, 2, "the worker ended: x"),
        ("cy", False, None, ""),
    ]


def test_a_vehicle_is_placed_by_the_pose_that_its_fence_goes_by(story):
    gps = "gps/telemetry/pose"
    events = pose(0, 1, 2, gps), safety(1, "stop"), pose(2, 4, 0, gps), safety(2, "stopped")
    assert story(*events, notes=[("cart", SQUARE | {"pose_from": "gps"})]).stops[0].ran_on == 3


def test_a_long_trail_is_thinned_but_keeps_its_ends_its_peak_and_its_breaks():
    trail = Trail()
    for tick in range(50_000):
        at = tick / 10 + 60 * (tick > 777)
        trail.note(at, {"north": tick, "east": 0, "speed": -9 if tick == 12_345 else 1})
    samples = trail.samples
    assert MOST_SAMPLES / 2 <= len(samples) <= MOST_SAMPLES + 1
    assert (samples[0].metres[0], samples[-1].metres[0]) == (0, 49_999)
    assert max(each.speed for each in samples) == 9
    assert sum(each.after_a_break for each in samples) == 1


def test_a_fence_in_degrees_is_drawn_around_the_track(page):
    ring = [[50, 8], [50.001, 8], [50.001, 8.002], [50, 8.002]]
    fence = {"frame": "degrees", "zones": [{"keep": "in", "rings": [ring]}]}
    fixes = [(at, "telemetry/pose", {"lat": 50 + at / 2000, "lon": 8.001}) for at in (0, 1)]
    drawn = page(*fixes, notes=[("cart", fence)])

    def points(name):
        path = re.search(rf'class="{name}" d="(.*?)"', drawn)[1]
        return [(float(x), float(y)) for x, y in re.findall(r"([\d.]+) ([\d.]+)", path)]

    (left, bottom), (_, top), (right, _), _ = points("keep-in")
    assert (right - left) / (bottom - top) == pytest.approx(143.4 / 111.2, rel=0.01)
    middle = pytest.approx((left + right) / 2, abs=0.2)
    assert points("track") == [
        (middle, pytest.approx(bottom, abs=0.2)),
        (middle, pytest.approx((top + bottom) / 2, abs=0.2)),
    ]


def test_words_from_a_recording_stay_text(page):
    words = '"><script>alert(1)</script><img src=x>\x1b[2J'
    drawn = page(
        pose(0, 0, 1), safety(0, "acquired", client=words), safety(1, "stop", words, client=words),
        safety(1, "rescue", words), safety(1, "warning", words), safety(2, "stopped", words),
        (3, "alarm", {"name": words, "text": words, "active": True}),
        (3, "gateway/heartbeat", {"vehicles": [{"name": words}]}),
        safety(4, "released", words), pose(400, 1, 1),
    )  # fmt: skip
    tags, parser = set(), html.parser.HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.add(tag)
    parser.feed(drawn)
    assert tags.isdisjoint({"script", "img"}) and "\x1b" not in drawn
    assert drawn.count("&lt;script&gt;") >= 10


@pytest.mark.parametrize("odd", ["1", [1], {}, 10**400, 1e308, None, True])
def test_a_pose_with_odd_values_is_passed_over(page, odd):
    fields = dict.fromkeys(("north", "east", "speed", "lat", "lon"), odd)
    assert "</html>" in page(pose(0, 0, 1), (1, "telemetry/pose", fields), safety(1, "stop"))


def test_it_says_what_it_cannot_know(page, tmp_path):
    drawn = page(pose(0, 0, 1), (1, "gateway/gap", {"missed": 2}), safety(1, "stop"))
    for words in ("missed events 1 times", "does not say whether it had a fence", "not seen"):
        assert words in drawn
    (path := tmp_path / "a.mcap").write_bytes(path.read_bytes()[:-20])
    log.report([path], tmp_path / "cut.html")
    assert ">a.mcap is cut short" in (tmp_path / "cut.html").read_text()


def test_a_mistake_writes_nothing(page, tmp_path):
    with pytest.raises(GatewayError, match="no vehicle 'kart'; did you mean 'cart'"):
        page(pose(0, 0, 1), vehicle=["kart"])
    with pytest.raises(GatewayError, match="no events to report on in that time"):
        page(pose(0, 0, 1), since="5")
    first = page(pose(0, 0, 1))
    with pytest.raises(ConfigError, match="never overwritten"):
        page(pose(0, 5, 1))
    assert (tmp_path / "a.html").read_text() == first


def test_a_pose_that_begins_anew_with_its_worker_is_no_travel(story):
    told = story(
        (0, "link", {"link": "up"}), pose(0.9, 7, 0.2), safety(1, "stop", "its worker was lost"),
        (1.2, "link", {"link": "up"}, 1), safety(1.2, "stop", SENT_AGAIN),
        pose(1.3, 0, 0), safety(2, "stopped"),
    )  # fmt: skip
    (stop,) = told.stops
    assert (stop.held_after, stop.ran_on, stop.remarks) == (1, None, [SENT_AGAIN])
    assert [each.after_a_break for each in told.trail.samples] == [False, True]


def test_a_stop_that_is_sent_again_has_the_reason_that_the_report_knows():
    rig = CartRig()
    rig.command("drive", forward=1)
    rig.unplug()
    rig.plug()
    assert rig.last_stop == SENT_AGAIN


def test_a_killed_daemon_ends_the_lease_and_is_warned_of(story, page):
    events = (
        (0, "link", {}), safety(0, "acquired", client="ann"), heartbeat(1, holder="ann"),
        heartbeat(2, holder="ann"), pose(2.5, 1, 1), (6, "link", {}, 1), (*heartbeat(7), 1),
    )  # fmt: skip
    (held,) = story(*events).holdings
    assert held.ended.at == 2.5 and "breaks off" in held.how
    assert "The daemon was restarted between 2 and 7 s" in page(*events)


def test_a_missing_file_is_warned_of_and_lends_no_stop_anothers_end(story, page):
    events = (
        safety(0, "acquired", client="ann"), heartbeat(1, holder="ann"), safety(1.5, "stop"),
        (*heartbeat(5, holder="bo"), 5), safety(5.5, "stopped"),
    )  # fmt: skip
    told = story(*events)
    assert told.stops[0].held_after is None
    assert [(each.client, each.how) for each in told.holdings] == [
        ("ann", "its end was not recorded"),
        ("bo", ""),
    ]
    assert "A file, or some events, are missing between 1 and 5 s" in page(*events)


def test_a_fade_is_not_drawn_across_and_an_old_pose_is_said_to_be(page):
    poses = [pose(tick / 10, tick, 1) for tick in range(10)]
    drawn = page(*poses, safety(2.4, "stop"), pose(5, 20, 0), safety(6, "stopped"))
    assert drawn.count("by a pose 1.5&nbsp;s old") == 2
    assert [path.count("M") for path in re.findall(r'class="track" d="(.*?)"', drawn)] == [2, 2]


def test_a_fence_that_was_taken_out_is_still_drawn(page):
    drawn = page(pose(0, 0, 1), notes=[("cart", SQUARE), ("cart", {})])
    assert 'path class="keep-in"' in drawn and "not the same throughout" in drawn


def test_a_file_that_is_named_twice_is_refused(tmp_path):
    path = record(tmp_path / "a.mcap", [pose(0, 0, 1)])
    with pytest.raises(ConfigError, match="twice"):
        log.report([path, tmp_path / "." / "a.mcap"], tmp_path / "a.html")
