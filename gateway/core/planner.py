"""Getting a checked plan without running plugin code in the core."""

import subprocess
import sys
from pathlib import Path

import msgspec

from gateway.config.plan import Plan, Settings
from gateway.errors import ConfigError

CHECK_WITHIN_S = 60.0


def make_plan(file: Path) -> Plan:
    command = [sys.executable, "-P", "-m", "gateway.check.main", str(file)]
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            timeout=CHECK_WITHIN_S,
            start_new_session=True,  # Ctrl-C is for this process, which then kills that one.
        )
    except subprocess.TimeoutExpired:
        raise ConfigError(f"{file}: a plugin hung while it was being checked") from None
    if done.returncode or not done.stdout:
        raise ConfigError(f"{file}: a plugin ended the check (exit status {done.returncode})")
    outcome: Plan | str = msgspec.msgpack.decode(done.stdout, type=Plan | str)
    if isinstance(outcome, str):
        raise ConfigError(outcome)
    return outcome


def require_same_settings(file: Path, old: Settings, new: Settings) -> None:
    changed = [name for name in old.__struct_fields__ if getattr(old, name) != getattr(new, name)]
    if changed:
        names = ", ".join(changed).replace("secret_key", "key")
        raise ConfigError(f"{file}: a change of {names} needs a restart of the gateway")
