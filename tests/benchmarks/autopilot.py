"""The workload of the comparisons: an armed rover in guided mode, on a pseudo-terminal."""

import contextlib
import os
import select
import socket
import subprocess
import sys
import tempfile
import time
import tty
from pathlib import Path

from pymavlink.dialects.v20 import ardupilotmega as dialect

from tests.benchmarks.measuring import running

BAUD = 921_600
VELOCITY_ID = b"\x54\x00\x00"  # SET_POSITION_TARGET_LOCAL_NED
_link = dialect.MAVLink(None, 1, 1)
HEARTBEAT = _link.heartbeat_encode(10, 3, 129, 15, 4).pack(_link)
FIX = _link.gps_raw_int_encode(1, 3, 500000000, 80000000, 0, 90, 90, 0, 0, 10).pack(_link)
POSITION = _link.global_position_int_encode(1, 500000000, 80000000, 0, 0, 0, 0, 0, 1).pack(_link)
ATTITUDE = _link.attitude_encode(1, 0.1, 0.2, 0.3, 0.1, 0.2, 0.3).pack(_link)
HUD = _link.vfr_hud_encode(1, 1, 90, 10, 5, 0.1).pack(_link)
_station = dialect.MAVLink(None, 255, 190)
VELOCITY = _station.set_position_target_local_ned_encode(
    0, 1, 1, 9, 0x05C7, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0
).pack(_station)


def position_at(seconds):
    """A position whose time never changes would be stale, and a fence would refuse."""
    boot_ms = int(seconds * 1000) % 2**32
    report = _link.global_position_int_encode(boot_ms, 500000000, 80000000, 0, 0, 0, 0, 0, 1)
    return report.pack(_link)


class Autopilot:
    """It has no thread, so that nothing stands between a byte's arrival and its time."""

    def __init__(self):
        self.fd, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.speaks = True
        self.path, self._spoke_at = os.ttyname(self._slave), 0.0

    def keep_alive(self):
        """Report ten times a second, and forget what has been heard."""
        if self.speaks and time.monotonic() - self._spoke_at > 0.1:
            self._spoke_at = time.monotonic()
            os.write(self.fd, HEARTBEAT + FIX + position_at(self._spoke_at))
        while select.select([self.fd], [], [], 0)[0]:
            os.read(self.fd, 65536)

    def keep_alive_until(self, ready):
        deadline = time.monotonic() + 60
        while not ready():
            assert time.monotonic() < deadline, "it did not come up"
            self.keep_alive()
            time.sleep(0.01)

    def wait_for(self, wanted):
        """Returns the time at which these bytes arrived."""
        heard = b""
        while wanted not in heard:
            assert select.select([self.fd], [], [], 5)[0], "nothing reached the wire"
            heard += os.read(self.fd, 65536)
        return time.perf_counter()


@contextlib.contextmanager
def gateway_on(autopilot, extra=""):
    vehicle = f'[vehicles.rover]\ntype = "mavlink"\nlink = "{autopilot.path}"\nbaud = {BAUD}\n'
    with running(vehicle + extra) as daemon:
        client = daemon.client()
        autopilot.keep_alive_until(lambda: (client.telemetry("rover", "pose") or {}).get("lat"))
        yield daemon


@contextlib.contextmanager
def mavproxy_on(autopilot):
    """Yields its process, and a socket that is joined to its output."""
    with tempfile.TemporaryDirectory() as folder, socket.socket(type=socket.SOCK_DGRAM) as output:
        output.bind(("127.0.0.1", 0))
        output.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        command = [sys.executable, Path(sys.executable).with_name("mavproxy.py")]
        command += ["--daemon", "--non-interactive", "--no-state", "--default-modules", "log"]
        command += [
            f"--master={autopilot.path},{BAUD}",
            f"--out=udp:127.0.0.1:{output.getsockname()[1]}",
        ]
        quiet = dict.fromkeys(("stdin", "stdout"), subprocess.DEVNULL)
        process = subprocess.Popen(command, cwd=folder, env=os.environ | {"HOME": folder}, **quiet)
        try:
            autopilot.keep_alive_until(lambda: select.select([output], [], [], 0)[0])
            output.connect(output.recvfrom(65536)[1])
            yield process, output
        finally:
            process.kill()
            process.wait()
