"""The real ser2net, with its default options, in front of a test's wire."""

import subprocess

import psutil

from tests.support import free_port


class Ser2net:
    def __init__(self, wire, scheme, *, island=None, options=""):
        self.port, telnet = free_port(), scheme == "rfc2217"
        # A pseudo-terminal has no modem lines to set.
        self.path = f"{scheme}://127.0.0.1:{self.port}{'?ign_set_control' * telnet}"
        file = wire.path.with_suffix(".yaml")
        file.write_text(
            "connection: &line\n"
            f"  accepter: {'telnet(rfc2217),' * telnet}tcp,127.0.0.1,{self.port}\n"
            f"  connector: serialdev,{wire.path},115200n81,local,nobreak\n"
            + (f"  options: {{{options}}}\n" if options else "")
        )
        command = ["ser2net", "-n", "-u", "-c", str(file)]
        self.process = psutil.Popen(
            island.command(*command) if island else command, stderr=subprocess.DEVNULL
        )
        self._island = island

    def is_listening(self):
        if self._island:
            return "listening" in self._island.sockets(own=self.port)
        return bool(self.process.net_connections())

    def close(self):
        self.process.kill()
        self.process.wait()
