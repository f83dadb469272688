"""The real recordings, which are kept outside the repository, and pymavlink's reading of them."""

import functools
from collections import Counter
from typing import NamedTuple

import pytest
from pymavlink import mavutil

from gateway.links.address import parse_link
from gateway.links.replay import Replay
from tests.support import ROOT, wait_until

DATA = ROOT.parent / "shared" / "data"


class Tlog(NamedTuple):
    autopilot: tuple[int, int]
    kind: str
    last_position: tuple[float, float] | None


TLOGS = {
    "ardusub-dive.tlog": Tlog((1, 1), "sub", (48.3861419, -124.6305723)),
    "arducopter-mav1.tlog": Tlog((1, 1), "aircraft", (-35.3623295, 149.1657436)),
    "px4-mav1-tiny.tlog": Tlog((1, 241), "aircraft", None),
    "rover-sitl.tlog": Tlog((1, 1), "rover", (-35.3624222, 149.1652582)),
}


def recording(name):
    path = DATA / ("mavlink" if name.endswith(".tlog") else "nmea") / name
    if not path.is_file():
        pytest.skip(f"the recording {name} is not in {path.parent}")
    return path


def replay(rig, path):
    """Play a file to its end through `replay://`."""
    player = Replay(rig.vehicle, parse_link(f"replay://{path}"), rig.byte_time)
    rig.run(0.001)
    rig.run_until(lambda: not player.playing, timeout=1e6)
    return rig


def replay_in_daemon(start_daemon, vehicle_type, names):
    """Each recording's name, with the reply to `state` once it has been played."""
    links = {f"v{n}": f"replay://{recording(name)}?speed=0" for n, name in enumerate(names)}
    tables = [f'[vehicles.{v}]\ntype = "{vehicle_type}"\nlink = "{links[v]}"' for v in links]
    client = start_daemon("\n".join(tables)).client()
    wait_until(lambda: all("end of" in each.link_reason for each in client.vehicles()))
    return zip(names, map(client.state, links), strict=True)


def read_with_pymavlink(name):
    return read_tlog(recording(name))


def read_tlog(path):
    log = mavutil.mavlink_connection(str(path), dialect="ardupilotmega")
    try:
        yield from iter(log.recv_msg, None)
    finally:
        log.close()


@functools.cache
def pymavlink_counts(name):
    """Good frames, bad frames, and how often each telemetry name must be published."""
    system, component = TLOGS[name].autopilot
    good, bad, names = 0, 0, Counter()
    for message in read_with_pymavlink(name):
        kind, source = message.get_type().lower(), message.get_srcComponent()
        if kind == "bad_data":
            bad += 1
            continue
        good += 1
        if (message.get_srcSystem(), source) == (system, component) or kind == "radio_status":
            names[kind] += 1
        elif message.get_srcSystem() == system:
            names[f"{kind}_from_{source}"] += 1
    return good, bad, names


def assert_agrees(name, state):
    """Hold the reply to `state`, at the end of a replay, against pymavlink's reading."""
    good, bad, names = pymavlink_counts(name)
    telemetry, expected = dict(state["telemetry"]), TLOGS[name]
    assert state["frames"] == good
    # We search inside a damaged frame, where a byte can look like the start of one more.
    assert bad <= state["bad_frames"] <= bad * 1.01
    status, pose = telemetry.pop("status")["data"], telemetry.pop("pose", None)
    assert (status["system"], status["component"]) == expected.autopilot
    assert status["kind"] == expected.kind
    assert (pose and (pose["data"]["lat"], pose["data"]["lon"])) == expected.last_position
    own = {key: body["seq"] for key, body in telemetry.items() if key not in ("battery", "text")}
    assert own == dict(names)
