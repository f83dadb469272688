"""Which recordings are kept, when the clock is wrong."""

import os
import re
import time

import pytest

from gateway.host.recorder import Recorder
from gateway.recording.reader import Recording
from gateway.sdk.bus import Event
from plugins.loggers.mcap.logger import McapLogger, McapOptions

TODAY, DAY = 1_800_000_000, 86400
RELEASED_NAME = r"mcap-\d{8}T\d{6}Z-\d{3}\.mcap"


class Folder:
    def __init__(self, path, monkeypatch):
        self.path, self.now, self._count = path, TODAY, 0
        gmtime = time.gmtime
        monkeypatch.setattr(time, "time", lambda: self.now)
        monkeypatch.setattr(time, "gmtime", lambda at=None: gmtime(at or self.now))

    def record(self, *days, **options):
        """One run of the logger on each of these days by its clock. Each holds the next number."""
        for day in days:
            self.now, self._count = TODAY + day * DAY, self._count + 1
            before = set(self.path.iterdir())
            recorder = Recorder(lambda: McapLogger("mcap", McapOptions(self.path, **options)))
            recorder.flush(0)
            recorder.record(Event("cart/link/", self.now, 1, {"n": self._count}))
            recorder.close()
            for file in set(self.path.iterdir()) - before:
                os.utime(file, (self.now, self.now))

    def numbers(self):
        """In the order of `ls`, and of `gateway log cat *.mcap`."""
        files = sorted(self.path.iterdir())
        assert all(re.fullmatch(RELEASED_NAME, file.name) for file in files)
        return [event.data["n"] for file in files for event in Recording(file).events()]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    return Folder(tmp_path, monkeypatch)


def test_names_sort_in_the_order_of_recording(folder):
    folder.record(0, -14, -14, -20000, 1, 400, 2)
    assert folder.numbers() == [1, 2, 3, 4, 5, 6, 7]


def test_keep_mb_keeps_the_newest_when_the_clock_is_behind(folder):
    folder.record(0, 1, 2)
    size = max(file.stat().st_size for file in folder.path.iterdir())
    folder.record(-14, -13.9, -13.8, keep_mb=2.5 * size / 1e6)
    assert folder.numbers() == [4, 5, 6]


def test_the_number_carries_into_the_time_and_a_name_with_no_date_is_passed_over(folder):
    folder.record(0)
    (file,) = folder.path.iterdir()
    file.rename(file.with_name(file.name.replace("-000.", "-999.")))
    (odd := folder.path / "mcap-99999999T999999Z-000.mcap").touch()
    folder.record(-14, -14)
    odd.unlink()
    assert folder.numbers() == [1, 2, 3]


def test_keep_days_does_not_take_a_slow_clocks_recording_for_an_old_one(folder):
    folder.record(-30, -10, -14, 0, 1, keep_days=7)  # The third was really made on day 0.
    assert folder.numbers()[-3:] == [3, 4, 5]
    folder.record(9, keep_days=7)
    assert folder.numbers() == [6]


def test_a_recording_dated_in_the_future_does_not_stop_keep_days(folder):
    folder.record(9000, *range(8), keep_days=3)
    assert folder.numbers() == [6, 7, 8, 9], "days 4 to 7"


def test_a_clock_set_forward_under_a_running_logger_deletes_nothing(folder):
    folder.record(0)
    options = McapOptions(folder.path, max_size_mb=0.001, keep_days=7)
    recorder = Recorder(lambda: McapLogger("mcap", options))
    recorder.flush(0)
    folder.now += 7000 * DAY
    for n in range(2, 30):
        recorder.record(Event("cart/link/", folder.now, n, {"n": n}))
        recorder.flush(0)
    recorder.close()
    assert len(list(folder.path.iterdir())) > 3
    assert folder.numbers() == list(range(1, 30))
