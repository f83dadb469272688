import os
from types import SimpleNamespace

from gateway.links import survey


def test_ports_have_their_stable_names_and_say_what_keeps_them_shut(tmp_path, monkeypatch):
    for name in ("ttyUSB0", "ttyUSB1", "ttyS0"):
        (tmp_path / name).touch()
    for name, device in [("by-id/ftdi", "0"), ("by-path/usb-1", "0"), ("by-path/usb-2", "1")]:
        (tmp_path / "serial" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "serial" / name).symlink_to(tmp_path / f"ttyUSB{device}")
    listed = [SimpleNamespace(device=str(tmp_path / "ttyS0"), description="16550A")]
    monkeypatch.setattr(survey.list_ports, "comports", lambda: listed)
    monkeypatch.setattr(os, "access", lambda path, mode: not path.endswith("ttyS0"))
    with (tmp_path / "ttyUSB1").open():
        ports = {
            port.link.removeprefix(f"{tmp_path}/"): port for port in survey.survey_ports(tmp_path)
        }
    assert {link: port.can_open for link, port in ports.items()} == {
        "ttyS0": False, "serial/by-id/ftdi": True, "serial/by-path/usb-2": False,
    }  # fmt: skip
    assert "join the group" in ports["ttyS0"].problem and ports["ttyS0"].description == "16550A"
    assert f"(process {os.getpid()}) has it open" in ports["serial/by-path/usb-2"].problem
