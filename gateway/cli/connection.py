"""The command line as a client."""

import getpass
from pathlib import Path

from gateway.client import Client


def connect(url: str | None, key: str | Path | None, server_key: str | None) -> Client:
    try:
        name = f"{getpass.getuser()} (command line)"
    except (KeyError, OSError, ImportError):
        name = "command line"
    return Client(url, name=name, key=key, server_key=server_key)
