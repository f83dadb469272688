import shutil
import socket
import subprocess

from tests.support import free_port, wait_until


def find_nats_server():
    return shutil.which("nats-server") or shutil.which("nats-server", path="/usr/sbin")


class Broker:
    """A real `nats-server` on loopback, which can be killed and started again."""

    def __init__(self, *flags):
        self.port, self._flags = free_port(), flags
        self.url = f"nats://127.0.0.1:{self.port}"
        self.start()

    def start(self):
        command = [find_nats_server(), "-a", "127.0.0.1", "-p", str(self.port), *self._flags]
        self.process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        wait_until(self._listening, "nats-server")

    def kill(self):
        self.process.kill()
        self.process.wait()

    def _listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
