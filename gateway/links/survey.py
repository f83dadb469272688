"""This computer's serial ports. None is opened, since that asserts DTR and resets some boards."""

import contextlib
import grp
import os
from pathlib import Path
from typing import NamedTuple

from serial.tools import list_ports

STABLE_NAMES = ("serial/by-id", "serial/by-path")
"""The first goes with the adapter, and the second with the socket that it is plugged into."""


class SerialPort(NamedTuple):
    link: str
    device: str
    description: str
    can_open: bool
    problem: str | None


def survey_ports(dev: Path = Path("/dev")) -> list[SerialPort]:
    names: dict[str, str] = {}
    for folder in STABLE_NAMES:
        for link in sorted((dev / folder).glob("*")):
            names.setdefault(str(link.resolve()), str(link))
    described = {port.device: port.description for port in list_ports.comports()}
    holders = _holders({*names, *described})
    ports = []
    for device in sorted({*names, *described}):
        problem = _lacks_access(device) or holders.get(device)
        description = described.get(device, "n/a").replace("n/a", "-")
        ports.append(
            SerialPort(names.get(device, device), device, description, not problem, problem)
        )
    return ports


def _lacks_access(device: str) -> str | None:
    if os.access(device, os.R_OK | os.W_OK):
        return None
    try:
        group = grp.getgrgid(Path(device).stat().st_gid).gr_name
    except (OSError, KeyError):
        return "no: it is gone, or has no group"
    return f"no: permission denied; join the group `{group}`, and log in again"


def _holders(devices: set[str]) -> dict[str, str]:
    """Only root sees the processes of other users."""
    holders = {}
    for process in Path("/proc").glob("[0-9]*") if devices else ():
        with contextlib.suppress(OSError):
            name = (process / "comm").read_text(errors="replace").strip()
            for fd in (process / "fd").iterdir():
                with contextlib.suppress(OSError):
                    if (target := str(fd.readlink())) in devices:
                        holders[target] = f"no: {name} (process {process.name}) has it open"
    return holders
