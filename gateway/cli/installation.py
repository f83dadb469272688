"""What to say when a command needs more than a client's installation has."""

import importlib.util
import sys

from gateway.errors import ConfigError

UNIX_ONLY = ("fcntl", "grp", "pwd", "termios", "tty")
_PACKAGES = {"serial": "pyserial", "zmq": "pyzmq", "prompt_toolkit": "prompt-toolkit"}
_OF_RECORDINGS = ("mcap", "lz4", "zstandard")


def require_linux() -> None:
    if sys.platform != "linux":
        raise ConfigError(
            "the daemon runs only on Linux; start it there, and reach it from here with --connect"
        )
    require_plugins()


def require_plugins() -> None:
    """Asked ahead, since another process would be the one to find out."""
    for module in ("fcntl", "pluggy", "serial"):
        if importlib.util.find_spec(module) is None:
            raise ConfigError(explain_missing(module))


def explain_missing(module: str) -> str:
    module = module.partition(".")[0]
    if module in UNIX_ONLY:
        return "this command does not run on this system; run it on the gateway's own computer"
    if module in _OF_RECORDINGS:
        return f"reading recordings needs more packages: pip install {' '.join(_OF_RECORDINGS)}"
    return (
        f"this command needs the package {_PACKAGES.get(module, module)}, which is not installed; "
        "install it, or install the gateway again without --no-deps"
    )
