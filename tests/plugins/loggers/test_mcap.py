import os
from types import SimpleNamespace

import pytest

from gateway.errors import GatewayError
from gateway.host.recorder import Recorder
from gateway.recording.reader import Recording
from gateway.recording.recover import recover
from gateway.recording.selection import Selection
from gateway.sdk.bus import Event
from plugins.loggers.mcap import logger as module
from plugins.loggers.mcap.logger import McapLogger, McapOptions
from tests.end_to_end.test_recording import stock_read

START = 1_800_000_000


def record(folder, seqs, **options):
    """One event a second, each flushed."""
    recorder = Recorder(lambda: McapLogger("mcap", McapOptions(folder, **options)))
    for seq in seqs:
        recorder.flush(0)
        recorder.record(Event("cart/link/", START + seq, seq, {"n": seq, "odd": float("nan")}))
    recorder.close()
    return sorted(folder.glob("mcap-*Z-*.mcap"))


def numbers(*files, since=None, until=None):
    chosen = Selection([Recording(file) for file in files], "cart/link/".__eq__, since, until)
    return [event.data["n"] for event in chosen.events()]


def test_a_gap_in_seq_is_recorded_and_a_restart_is_no_gap(tmp_path):
    (file,) = record(tmp_path, [1, 2, 6, 1, 2])
    topics = stock_read(file)
    assert topics["gateway/gap/"] == [{"topic": "cart/link/", "missed": 3}]
    assert topics["cart/link/"][0] == {"n": 1, "odd": None}


def test_rotation_by_size_loses_nothing(tmp_path):
    files = record(tmp_path, range(1, 41), max_size_mb=0.001)
    assert len(files) > 3
    assert numbers(*files) == list(range(1, 41))
    assert numbers(*files, since="10", until="2027-01-15T08:00:13Z") == [11, 12, 13]


def test_rotation_by_age(tmp_path, monkeypatch):
    seconds = iter(range(1000))
    monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: next(seconds)))
    assert [len(numbers(file)) for file in record(tmp_path, range(1, 9), max_age=3)] == [2, 3, 3]


@pytest.mark.parametrize("policy", [{"keep_days": 1}, {"keep_mb": 0.001}])
def test_retention_deletes_only_its_own_files(tmp_path, policy):
    (old,) = record(tmp_path, range(1, 20))
    (copy := tmp_path / "incident.mcap").write_bytes(old.read_bytes())
    (namesake := tmp_path / "mcap-20200101T000000Z-000.mcap").write_text("someone else's")
    old = old.rename(tmp_path / "mcap-20200102T000000Z-000.mcap")
    for file in (old, copy, namesake):
        os.utime(file, (0, 0))
    record(tmp_path, [1], **policy)
    assert [file.exists() for file in (old, copy, namesake)] == [False, True, True]


def test_a_cut_or_damaged_file_yields_all_before_the_damage_and_says_so(tmp_path):
    (file,) = record(tmp_path, range(1, 9))
    whole, counts = file.read_bytes(), []
    for at in range(0, len(whole) - 8, 23):
        for content in (whole[:at], whole[:at] + b"\xff" * 9 + whole[at + 9 :]):
            if at >= 8 or len(content) == at:
                file.write_bytes(content)
                with (tmp_path / "out").open("wb") as output:
                    recover(recording := Recording(file), output)
                saved = [each["n"] for each in stock_read(tmp_path / "out").get("cart/link/", ())]
                assert saved == list(range(1, len(saved) + 1))
                assert recording.damage or len(saved) == 8
                counts.append(len(saved))
    assert set(counts) == set(range(9))


def test_another_kind_of_file_or_a_later_format_is_refused(tmp_path, monkeypatch):
    (tmp_path / "notes").write_text("not a recording")
    with pytest.raises(GatewayError, match="not an MCAP recording"):
        Recording(tmp_path / "notes")
    monkeypatch.setattr(module, "FORMAT", 2)
    with pytest.raises(GatewayError, match="has format 2"):
        numbers(*record(tmp_path, [1]))
