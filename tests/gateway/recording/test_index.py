"""Going by the index gives what reading it all gives. The `mcap` package writes the files."""

import json
import random

import pytest
from mcap.reader import make_reader
from mcap.writer import IndexType, Writer

from gateway.cli import log
from gateway.recording import chunks, reader
from gateway.recording.reader import Recording
from gateway.recording.selection import Selection

START = 1_800_000_000
POSE, STOP, HEARTBEAT, GAP = "a/telemetry/pose/", "a/safety/", "gateway/heartbeat/", "gateway/gap/"


@pytest.fixture(autouse=True)
def unpacked(monkeypatch):
    """Every file counts as long. Returns the chunks that have been read."""
    seen, unpack = [], chunks.unpack
    monkeypatch.setattr(reader, "READ_WHOLE_BYTES", 0)
    monkeypatch.setattr(chunks, "unpack", lambda record: seen.append(record) or unpack(record))
    return seen


def write(path, steps=(), chunk_s=1, heartbeats=True, **settings):
    """Ten minutes at 4 Hz. `steps` maps a second to how far the clock was set in it."""
    with path.open("wb") as file:
        writer, offset = Writer(file, **settings), 0
        writer.start()
        writer.add_metadata("vehicle-gateway", {"format": "1", "version": "1"})
        channels = {}

        def add(topic, at, data):
            if topic not in channels:
                channels[topic] = writer.register_channel(topic, "json", 0)
            stamp = round((START + at + offset) * 1e9)
            writer.add_message(channels[topic], stamp, json.dumps(data).encode(), stamp)

        for tick in range(2400):
            at = tick / 4
            offset += dict(steps).get(at, 0)
            add(POSE, at, {"north": at})
            if heartbeats and tick % 4 == 1:
                add(HEARTBEAT, at, {})
            if at in (100, 500):
                add(STOP, at, {"event": "stop", "at": at})
                add(GAP, at, {"missed": 3})
            if (at + 0.25) % chunk_s == 0:
                writer.flush()
        writer.finish()
    return path


def select(paths, topic="", since=None, until=None, whole=False):
    recordings = [Recording(path) for path in paths]
    selection = Selection(recordings, lambda name: name.startswith(topic), since, until)
    return list(selection.events(whole=whole)), [each.damage for each in recordings]


def info(path, capsys, **options):
    log.info(path, json=True, **options)
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(("chunk_s", "heartbeats"), [(1, True), (30, True), (30, False)])
def test_ten_seconds_read_only_their_own_chunks(tmp_path, unpacked, chunk_s, heartbeats):
    path = write(tmp_path / "a.mcap", chunk_s=chunk_s, heartbeats=heartbeats)
    with path.open("rb") as file:
        messages = [message for _, _, message in make_reader(file).iter_messages([POSE])]
    theirs = [json.loads(m.data) for m in messages if 300 <= m.log_time / 10**9 - START <= 310]
    for since, until in (("300", "310"), (str(START + 300), str(START + 310))):
        unpacked.clear()
        assert [event.data for event in select([path], POSE, since, until)[0]] == theirs
        assert len(theirs) == 41 and len(unpacked) <= 2 + 10 / chunk_s


def test_a_rare_topic_reads_only_its_own_chunks(tmp_path, unpacked):
    events, _ = select([write(tmp_path / "a.mcap")], STOP)
    assert [event.data["at"] for event in events] == [100, 500] and len(unpacked) == 3


@pytest.mark.parametrize("seed", range(12))
def test_steps_of_the_clock_count_as_they_do_in_a_whole_reading(tmp_path, capsys, seed):
    chance = random.Random(seed)
    sizes = [-1e9, -86400, -20, -7, 7, 20, 86400]
    steps = {chance.randrange(8, 2400, 9) / 4: size for size in chance.sample(sizes, 3)}
    path = write(tmp_path / "a.mcap", steps, chunk_s=chance.choice([1, 2, 30]))
    indexed, whole = info(path, capsys), info(path, capsys, whole=True)
    assert (indexed.pop("checked"), whole.pop("checked")) == (False, True)
    assert indexed.pop("seconds") == pytest.approx(whole.pop("seconds"), abs=1)
    assert indexed == whole and (whole["clock_steps"], whole["missed"]) == (3, 6)
    both = [select([path], POSE, "400", "410", whole)[0] for whole in (False, True)]
    assert both[0][0].data["north"] == pytest.approx(both[1][0].data["north"], abs=1)


def test_seconds_count_on_through_several_files(tmp_path):
    paths = write(tmp_path / "a.mcap"), write(tmp_path / "b.mcap", {0: 1000})
    events, _ = select(paths, POSE, "1200", "1201")
    assert [event.data["north"] for event in events] == [200, 200.25, 200.5, 200.75, 201]


def test_info_reads_only_the_chunks_with_a_gap(tmp_path, capsys, unpacked):
    found = info(write(tmp_path / "a.mcap"), capsys)
    assert found["topics"] == {POSE: 2400, HEARTBEAT: 600, STOP: 2, GAP: 2}
    assert (found["start"], found["format"]) == (START, "1")
    assert found["seconds"] == pytest.approx(599.75)
    assert len(unpacked) == 3


@pytest.mark.parametrize(
    "settings",
    [
        {"use_chunking": False},
        {"index_types": IndexType.NONE},
        {"index_types": IndexType.CHUNK},
        {"use_statistics": False},
        {"use_summary_offsets": False},
        {"repeat_channels": False},
        {"enable_crcs": False},
    ],
    ids=str,
)
def test_a_file_with_less_of_an_index_gives_the_same(tmp_path, capsys, settings):
    full, less = write(tmp_path / "a.mcap"), write(tmp_path / "b.mcap", **settings)
    assert select([less], STOP, "400") == select([full], STOP, "400")
    assert info(less, capsys) | {"checked": 0} == info(full, capsys) | {"checked": 0}


def spoil(path, at):
    data = bytearray(path.read_bytes())
    data[at] ^= 0xFF
    path.write_bytes(data)


def chunk_offsets(path):
    with path.open("rb") as file:
        return [each.chunk_start_offset for each in make_reader(file).get_summary().chunk_indexes]


@pytest.mark.parametrize("into", [0, 5, 70])
def test_a_damaged_chunk_yields_all_before_it(tmp_path, capsys, into):
    path = write(tmp_path / "a.mcap")
    spoil(path, (offset := chunk_offsets(path)[500]) + into)
    events, (damage,) = select([path], POSE)
    assert len(events) == 2000 and f"after byte {offset}" in damage
    found = info(path, capsys)
    assert found["damage"] and (found["topics"][POSE], found["missed"]) == (2000, 3)
    assert len(select([path], POSE, "550")[0]) == 200  # The index leads past it.


def test_damage_that_the_index_passes_over_is_found_by_a_whole_reading(tmp_path, capsys):
    path = write(tmp_path / "a.mcap")
    spoil(path, chunk_offsets(path)[300] + 70)
    log.info(path)
    assert "--whole also checks" in capsys.readouterr().out
    assert info(path, capsys, whole=True)["damage"]


@pytest.mark.parametrize("from_the_end", [1, 10, 30, 100, 5000])
def test_a_damaged_or_cut_summary_loses_no_event(tmp_path, from_the_end):
    path = write(tmp_path / "a.mcap")
    sound = select([path], POSE, "300")[0]
    spoil(path, -from_the_end)
    assert select([path], POSE, "300")[0] == sound
    path.write_bytes(path.read_bytes()[:-from_the_end])
    events, (damage,) = select([path], POSE, "300")
    assert events == sound and "cut short" in damage
