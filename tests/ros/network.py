"""A network namespace with only loopback, and a ROS 2 that is sourced nowhere but inside it.

DDS announces itself by multicast on every interface, and obeys whoever answers. So no test
imports rclpy: it starts programs here, where they can meet only each other.
"""

import contextlib
import json
import os
import queue
import subprocess
import sys
import sysconfig
import threading
from pathlib import Path

from tests.end_to_end.island import Island
from tests.support import PATIENCE_S, ROOT

DISTRO = os.environ.get("GATEWAY_TEST_ROS", "jazzy")
PREFIX = ROOT / ".ros" / DISTRO
HOW_TO_GET = f"rclpy: `make ros DISTRO={DISTRO}` installs it under .ros, and runs these tests"
MULTICAST = "ip link set lo multicast on && ip route replace 224.0.0.0/4 dev lo"


def is_installed():
    return (PREFIX / "installed").exists()


def sourced(home):
    """What a distribution's `setup.sh` would set. ROS keeps its logs in `home`."""
    packages = Path(sysconfig.get_path("platlib", "posix_prefix", {"platbase": PREFIX}))
    libraries = [PREFIX / "lib", *sorted(packages.glob("ros_*.libs"))]
    return {
        "AMENT_PREFIX_PATH": str(PREFIX),
        "PYTHONPATH": str(packages),
        "LD_LIBRARY_PATH": os.pathsep.join(map(str, libraries)),
        "RMW_IMPLEMENTATION": "rmw_fastrtps_cpp",
        "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",  # Shared memory would reach past the namespace.
        "ROS_DISTRO": DISTRO,
        "ROS_DOMAIN_ID": "0",
        "ROS_HOME": str(home),
    }


class Script:
    """A running program that is told things, and reports them, in lines of JSON."""

    def __init__(self, command, env):
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=env)
        self.reports = []
        """All that it has printed so far."""
        self._unread = queue.SimpleQueue()
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def tell(self, **fields):
        print(json.dumps(fields), file=self.process.stdin, flush=True)

    def next_report(self, timeout=PATIENCE_S):
        """The oldest report that this has not yet returned."""
        report = self._unread.get(timeout=timeout)
        assert report is not None, f"the script ended with status {self.process.wait()}"
        return report

    def end(self):
        self.process.kill()
        self.process.wait()
        self._listener.join()
        self.process.stdout.close()
        with contextlib.suppress(BrokenPipeError):
            self.process.stdin.close()

    def _listen(self):
        for line in self.process.stdout:
            try:
                report = json.loads(line)
            except ValueError:
                print(line, end="", file=sys.stderr)  # Fast DDS logs to standard output.
            else:
                self.reports.append(report)
                self._unread.put(report)
        self._unread.put(None)


class RosNetwork(Island):
    def __init__(self, home):
        super().__init__()
        self.env, self._scripts = sourced(home), []
        if self.works:
            self._route_multicast()

    def start(self, script, *args, env=None):
        """Run a Python file, with ROS sourced, until the network closes."""
        command = self.command(sys.executable, "-u", script, *args)
        self._scripts.append(Script(command, os.environ | self.env | (env or {})))
        return self._scripts[-1]

    @contextlib.contextmanager
    def outage(self):
        with super().outage():
            yield
        self._route_multicast()  # The route went down with the interface.

    def close(self):
        for script in self._scripts:
            script.end()
        super().close()

    def _route_multicast(self):
        subprocess.run(self.command("sh", "-c", MULTICAST), check=True)
