"""Checking `[bus]`: its endpoints, its key and its clients."""

from collections.abc import Collection
from pathlib import Path
from urllib.parse import urlsplit

from gateway.bus.hosts import host_flaw
from gateway.bus.keys import load_public_key, load_secret_key
from gateway.bus.sockets import is_loopback
from gateway.config.plan import Identity
from gateway.config.problems import Problems
from gateway.config.tables import BusTable, ClientTable
from gateway.errors import ConfigError
from gateway.text import suggest

HOW_TO_MAKE_KEYS = (
    "make keys with `gateway keys gateway alice --dir keys`, then set key = "
    '"keys/gateway.key_secret" under [bus], and list each client under [bus.clients.NAME]'
)


def check_endpoint(endpoint: str, bus: BusTable, folder: Path) -> str:
    endpoint = endpoint.strip()
    if endpoint.startswith("ipc://"):
        return f"ipc://{folder / endpoint.removeprefix('ipc://')}"
    try:
        url = urlsplit(endpoint.removesuffix(":*") + ":0" if endpoint.endswith(":*") else endpoint)
        valid = url.scheme == "tcp" and url.hostname and url.port is not None and not url.path
    except ValueError:
        valid = False
    if not valid:
        raise ConfigError(f"'{endpoint}' is not an endpoint such as tcp://127.0.0.1:6870")
    if flaw := host_flaw(url.hostname or ""):
        raise ConfigError(flaw)
    if not (is_loopback(url.hostname or "") or bus.key or bus.insecure):
        raise ConfigError(
            f"{endpoint} is beyond loopback and has no keys, so anyone on the network could "
            f"drive; {HOW_TO_MAKE_KEYS}, or set insecure = true"
        )
    return endpoint.replace("//localhost:", "//127.0.0.1:")


def check_keys(
    bus: BusTable, folder: Path, vehicles: Collection[str], problems: Problems
) -> tuple[str | None, list[Identity]]:
    """The gateway's secret key, and who may connect."""
    secret = None
    with problems.at("bus.key"):
        if bus.key:
            secret = load_secret_key(folder / Path(bus.key).expanduser())[1]
        elif bus.clients:
            raise ConfigError(f"is required for [bus.clients] to have effect; {HOW_TO_MAKE_KEYS}")
    identities: dict[str, Identity] = {}
    for owner, given in bus.clients.items():
        client = problems.table(f"bus.clients.{owner}", given, ClientTable)
        if client is None:
            continue
        with problems.at(f"bus.clients.{owner}.key"):
            key = load_public_key(client.key, folder)
            if key in identities:
                raise ConfigError(f"is also the key of {identities[key].owner}")
            identities[key] = Identity(owner, client.role, client.vehicles, key, client.relay)
        for name in client.vehicles or ():
            with problems.at(f"bus.clients.{owner}.vehicles"):
                if name not in vehicles:
                    raise ConfigError(f"there is no vehicle '{name}'; {suggest(name, vehicles)}")
    return secret, list(identities.values())
