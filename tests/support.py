"""Real daemons, pseudo-terminals and waiting, for end-to-end tests and benchmarks."""

import contextlib
import os
import re
import select
import signal
import socket
import subprocess
import sys
import threading
import time
import tty
from pathlib import Path

import psutil

from gateway.client import Client

ROOT = Path(__file__).resolve().parents[1]
GATEWAY = str(Path(sys.executable).with_name("gateway"))
PATIENCE_S = 60


def wait_until(condition, what="the condition", timeout=PATIENCE_S):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {timeout} s for {what}"
        time.sleep(0.01)
    return value


def next_event(subscription, wanted=lambda event: True, timeout=PATIENCE_S):
    deadline = time.monotonic() + timeout
    while event := subscription.get(max(0, deadline - time.monotonic())):
        if wanted(event):
            return event
        if time.monotonic() > deadline:
            break
    raise AssertionError(f"the event did not come within {timeout} s")


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def label_of(process):
    """As `ps` shows it. None for the core, the nursery and the like."""
    title = re.match(r"gateway: (\S+)#", " ".join(process.cmdline()))
    return title and title[1]


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def demo_vehicles():
    """The vehicle tables of the demo's configuration."""
    text = (ROOT / "configs/demo.toml").read_text()
    return text[text.index("[vehicles.") :]


def example_in(page, words):
    """The Python block of a page that has these words."""
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    return next(block for block in blocks if words in block)


def run_gateway(*args, **options):
    """Run the installed command to its end."""
    command = [GATEWAY, *map(str, args)]
    options = {"stdin": subprocess.DEVNULL, "timeout": 2 * PATIENCE_S, **options}
    return subprocess.run(command, capture_output=True, text=True, **options)


class Daemon:
    """`gateway run` on free ports. `gateway` and `bus` are further lines for those tables,
    and `top` goes above them all.

    The watchdog is slack by default, so that a busy test machine does not look like a hang.
    """

    def __init__(
        self, folder, config, *, gateway="", bus="", top="", watchdog=5, env=None, island=None,
        ports=None,
    ):  # fmt: skip
        self.folder, self.env, self._island = Path(folder), env or {}, island
        self._endpoints = [f"tcp://127.0.0.1:{port}" for port in ports or "**"]
        if island and not ports:  # So that it can be reached from outside, and in an outage.
            self._endpoints = ["ipc://requests", "ipc://events"]
        self.folder.mkdir(parents=True, exist_ok=True)
        self.file = self.folder / "gateway.toml"
        self._watchdog, self._top, self._clients = watchdog, top, []
        self.process = self.url = None
        self.configure(config, gateway=gateway, bus=bus)

    def configure(self, config, *, gateway="", bus=""):
        requests, events = self._endpoints
        self.file.write_text(
            f"{self._top}\n[gateway]\nwatchdog = {self._watchdog}\n{gateway}\n"
            f'[bus]\nrequests = "{requests}"\nevents = "{events}"\n{bus}\n{config}'
        )

    def start(self, command=None):
        command = command or [GATEWAY, "run", self.file]
        with (self.folder / "daemon.log").open("w") as log:
            self.process = subprocess.Popen(
                self._island.command(*command) if self._island else command,
                stdout=log,
                stderr=log,
                env=os.environ | self.env,
            )

        def ready():
            assert self.process.poll() is None, self.log
            return re.search(r"ready: requests at (\S+), events at ([\w:/.]+)", self.log)

        self.url, self.events_url = wait_until(ready, "the daemon to be ready").groups()
        return self

    @property
    def log(self):
        return (self.folder / "daemon.log").read_text()

    def client(self, name="test", **options):
        options = {"timeout": 20, "max_delay": 10, **options}
        self._clients.append(Client(self.url, name=name, **options))
        return self._clients[-1]

    def cli(self, *args, **options):
        return run_gateway(*args, env=os.environ | {"GATEWAY_URL": self.url}, **options)

    def script(self, path, *args, timeout=120):
        """Run a Python program, such as an example, against this daemon."""
        return subprocess.run(
            [sys.executable, path, *map(str, args)],
            env=os.environ | {"GATEWAY_URL": self.url},
            capture_output=True,
            text=True,
            timeout=timeout,
        )

    def entry(self, vehicle):
        with Client(self.url, timeout=20) as client:
            return next(each for each in client.vehicles() if each.name == vehicle)

    def reported(self, vehicle, telemetry, field):
        with Client(self.url, timeout=20) as client:
            return (client.telemetry(vehicle, telemetry) or {}).get(field)

    def wait_for_link(self, vehicle, state="up"):
        wait_until(lambda: self.entry(vehicle).link == state, f"{vehicle}'s link to be {state}")

    def wait_for_motion(self, vehicle, state):
        wait_until(lambda: self.entry(vehicle).motion == state, f"{vehicle} to be {state}")

    def child(self, label):
        """The process of a vehicle, logger or service, or None."""
        for process in psutil.Process(self.process.pid).children():
            with contextlib.suppress(psutil.Error):
                if label_of(process) == label:
                    return process
        return None

    def kill_worker(self, vehicle):
        os.kill(self.entry(vehicle).pid, signal.SIGKILL)

    def kill_all(self):
        """As a power cut would: no process sees another end."""
        family = [psutil.Process(self.process.pid), *psutil.Process(self.process.pid).children()]
        for end in (psutil.Process.suspend, psutil.Process.kill):
            for process in family:
                end(process)
        self.process.wait()

    def stop(self):
        """SIGTERM, as a service manager would; returns the exit status."""
        for client in self._clients:
            client.close()
        if self.process and self.process.poll() is None:
            self.process.send_signal(signal.SIGCONT)
            self.process.terminate()
            try:
                self.process.wait(30)
            finally:
                self.process.kill()
        return self.process and self.process.wait()


class Wire:
    """The vehicle's end of a pseudo-terminal, at a fixed path so that it can be plugged again."""

    def __init__(self, path):
        self.path = Path(path)
        self.chunks = []
        """Monotonic time and bytes of each read."""
        self._thread = None
        self.plug()

    @property
    def data(self):
        return b"".join(chunk for _, chunk in list(self.chunks))

    def plug(self):
        self.master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.path.symlink_to(os.ttyname(self._slave))
        self._unplugging = threading.Event()
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def unplug(self):
        if self._thread:
            self.path.unlink()
            self._unplugging.set()
            self._thread.join()
            self._thread = None
            os.close(self.master)
            os.close(self._slave)

    def write(self, data):
        while data:
            data = data[os.write(self.master, data) :]

    def _listen(self):
        while not self._unplugging.is_set():
            if select.select([self.master], [], [], 0.02)[0]:
                with contextlib.suppress(OSError):
                    data = os.read(self.master, 65536)
                    self.chunks.append((time.monotonic(), data))
