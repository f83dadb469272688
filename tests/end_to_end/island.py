"""A network namespace with only loopback, whose one cable a test can pull."""

import contextlib
import subprocess
from pathlib import Path

SETUP = """
ip link set lo up
ip address add 127.0.0.2/8 dev lo  # With just one, getaddrinfo finds none for ser2net.
echo 1 > /proc/sys/net/ipv4/tcp_orphan_retries  # A killed process's connections soon vanish.
echo
exec cat
"""


class Island:
    def __init__(self):
        self._keeper = subprocess.Popen(
            ["unshare", "--map-root-user", "--net", "sh", "-ec", SETUP],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        self.works = bool(self._keeper.stdout.readline())

    def command(self, *words):
        enter = ["nsenter", f"--target={self._keeper.pid}", "--user", "--net"]
        return [*enter, "--preserve-credentials", *map(str, words)]

    @contextlib.contextmanager
    def outage(self):
        subprocess.run(self.command("ip", "link", "set", "lo", "down"), check=True)
        yield
        subprocess.run(self.command("ip", "link", "set", "lo", "up"), check=True)

    def sockets(self, *, own=None, to=None):
        """The state of each TCP socket that has this port, or is connected to that one."""
        rows = map(str.split, Path(f"/proc/{self._keeper.pid}/net/tcp").read_text().splitlines())
        column, port = (1, own) if own else (2, to)
        states = {"01": "established", "0A": "listening"}
        return [states.get(row[3], "other") for row in rows if row[column].endswith(f":{port:04X}")]

    def close(self):
        self._keeper.communicate()
