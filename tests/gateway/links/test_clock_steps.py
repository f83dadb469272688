"""Recordings during which the system clock was set."""

import itertools
import json
from base64 import b64decode, b64encode
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from mcap.writer import Writer

from gateway.links.address import Address
from gateway.links.replay import Replay
from gateway.recording.reader import Recording
from gateway.recording.selection import Selection
from gateway.sdk.clock import Clock
from tests.support import run_gateway


def write_recording(path, stamped):
    """`stamped` holds each event's time, topic and data."""
    with path.open("wb") as file:
        writer, channels = Writer(file), {}
        writer.start()
        for seq, (t, topic, data) in enumerate(stamped, 1):
            channels[topic] = channels.get(topic) or writer.register_channel(topic, "json", 0)
            stamp = round(t * 1e9)
            writer.add_message(channels[topic], stamp, json.dumps(data).encode(), stamp, seq)
        writer.finish()


def ten_seconds(step, heartbeats=True, start=1.8e9):
    """A reading each second, and the clock set by `step` after the fifth."""
    for second in range(10):
        t = start + second + step * (second >= 5)
        if heartbeats:
            yield t, "gateway/heartbeat/", {}
        yield t + 0.1, "cart/wire/rx/", {"bytes": b64encode(b"V %d\n" % second).decode()}


def replayed_at(path):
    """The seconds at which a replay gives out each piece."""
    clock, times = Clock(0.0), []
    line = Mock(received=lambda _: times.append(clock.now))
    near = SimpleNamespace(name="cart", line=line, clock=clock, real_time=clock)
    Replay(near, Address("replay", str(path)), 0.0)
    clock.advance(1e7)
    return times


STEPS = [(step, True) for step in (14 * 86400, -14 * 86400, 600, -600, 20, -20)]
STEPS += [(14 * 86400, False), (-14 * 86400, False)]


@pytest.mark.parametrize(("step", "heartbeats"), [*STEPS, (-3, True), (-600, False)])
def test_a_replay_keeps_its_pace_across_a_step_of_the_clock(tmp_path, step, heartbeats):
    write_recording(file := tmp_path / "stepped.mcap", ten_seconds(step, heartbeats))
    gaps = [later - earlier for earlier, later in itertools.pairwise(replayed_at(file))]
    assert gaps.pop(4) <= 1
    assert gaps == pytest.approx([1] * 8)


def test_a_replay_keeps_a_long_silence_that_the_heartbeats_show_to_be_real(tmp_path):
    events = [(1.8e9 + second, "gateway/heartbeat/", {}) for second in range(301)]
    reading = "cart/wire/rx/", {"bytes": b64encode(b"V 1\n").decode()}
    write_recording(
        file := tmp_path / "a.mcap", [(1.8e9, *reading), *events, (1.8e9 + 300, *reading)]
    )
    assert replayed_at(file) == pytest.approx([0, 300])


@pytest.mark.parametrize(("step", "pause"), [(14 * 86400, 0), (1800, 60), (-1800, 0), (20, 21)])
def test_a_tlog_waits_at_most_a_minute_at_a_step(tmp_path, step, pause):
    frame = bytes.fromhex("fe0000010100") + bytes(2)
    stamps = [1.8e9 + second + step * (second >= 2) for second in range(4)]
    (file := tmp_path / "a.tlog").write_bytes(
        b"".join(round(t * 1e6).to_bytes(8) + frame for t in stamps)
    )
    assert replayed_at(file) == pytest.approx([0, 1, 1 + pause, 2 + pause])


@pytest.mark.long
@pytest.mark.parametrize("step", [14 * 86400, -600])
def test_seconds_from_the_start_and_the_length_ignore_a_step(tmp_path, step):
    write_recording(file := tmp_path / "stepped.mcap", ten_seconds(step))
    done = run_gateway("log", "cat", file, "--topic=cart", "--since=3", "--until=7", "--json")
    readings = [b64decode(json.loads(line)["data"]["bytes"]) for line in done.stdout.splitlines()]
    assert readings == [b"V %d\n" % second for second in range(3, 8)]
    info = json.loads(run_gateway("log", "info", file, "--json").stdout)
    assert (info["clock_steps"], info["seconds"]) == (1, pytest.approx(8.2))
    assert (info["start"], info["end"]) == pytest.approx((1.8e9, 1.8e9 + 9.1 + step), abs=0.01)


@pytest.mark.parametrize(("apart", "since"), [(100, 100), (-14 * 86400, 9.1)])
def test_a_later_file_counts_from_its_date_unless_that_is_before_the_last(tmp_path, apart, since):
    files = [tmp_path / "first.mcap", tmp_path / "second.mcap"]
    for file, start in zip(files, (1.8e9, 1.8e9 + apart), strict=True):
        write_recording(file, ten_seconds(0, start=start))
    chosen = Selection([*map(Recording, files)], "cart/wire/rx/".__eq__, str(since + 0.05), None)
    assert [round(event.t - 1.8e9 - apart) for event in chosen.events()] == [*range(10)]
