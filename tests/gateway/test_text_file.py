import os
import threading
from pathlib import Path

import pytest

from gateway.config import convert
from gateway.sdk import ConfigError, Options, TextFile


class Named(Options):
    file: TextFile


def read(path):
    return convert.convert({"file": str(path)}, Named).file


def test_a_file_has_its_text_and_its_bytes(tmp_path):
    (tmp_path / "note").write_bytes(b"caf\xe9\r\n")
    file = read(tmp_path / "note")
    assert (file.text, file.data) == ("caf\u00e9\n", b"caf\xe9\r\n")
    assert TextFile(Path("note"), "caf\u00e9").data == b"caf\xc3\xa9"


@pytest.mark.long
def test_a_huge_or_endless_file_is_refused(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(10**10)
    for path in (tmp_path / "huge", "/dev/zero"):
        with pytest.raises(ConfigError, match="larger than 128 MB"):
            read(path)


def test_a_pipe_is_read_if_it_ends_and_refused_if_not(tmp_path, monkeypatch):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Timer(0.1, pipe.write_text, ["late"]).start()
    assert convert.read_text(pipe) == "late"
    monkeypatch.setattr(convert, "_OPTION_WITHIN_S", 0.1)
    with pytest.raises(ConfigError, match="is a pipe or a device"):
        read(pipe)


def test_a_folder_is_named_as_one(tmp_path):
    with pytest.raises(ConfigError, match="Is a directory"):
        read(tmp_path)
