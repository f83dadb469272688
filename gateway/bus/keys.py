"""CURVE key files, in ZeroMQ's certificate format so that any binding can load them."""

import os
import re
from pathlib import Path

import zmq

from gateway.errors import ConfigError
from gateway.text import decode_text

FORMAT = 1
_Z85_KEY = r"[0-9a-zA-Z.\-:+=^!/*?&<>()\[\]{}@%$#]{40}"


def create_key_pair(folder: Path, name: str) -> tuple[Path, Path]:
    """Write `NAME.key`, which is public, and `NAME.key_secret`. Nothing is overwritten."""
    if not re.fullmatch(r"\w[\w.-]*", name):
        raise ConfigError(f"{name!r}: a key's name is letters, digits, '_', '.' and '-'")
    public, secret = (key.decode() for key in zmq.curve_keypair())
    shared = f'metadata\n    name = "{name}"\n    format = "{FORMAT}"\n'
    shared += f'curve\n    public-key = "{public}"\n'
    files = {
        folder / f"{name}.key": (0o644, f"# A public key. It is safe to share.\n{shared}"),
        folder / f"{name}.key_secret": (
            0o600,
            f'# Keep this secret.\n{shared}    secret-key = "{secret}"\n',
        ),
    }
    for path in files:
        if path.exists():
            raise ConfigError(f"{path} exists already; remove it first to make a new key")
    folder.mkdir(parents=True, exist_ok=True)
    for path, (mode, text) in files.items():
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "w") as file:
            file.write(text)
    public_file, secret_file = files
    return public_file, secret_file


def load_public_key(given: str | Path, folder: Path = Path()) -> str:
    """From a file, or from the key's own 40 characters."""
    path = folder / Path(given).expanduser()
    if re.fullmatch(_Z85_KEY, str(given)) and not path.exists() and path.suffix != ".key":
        return str(given)
    return _read_key(path, "public")


def load_secret_key(path: Path) -> tuple[str, str]:
    """The public and the secret key."""
    secret = _read_key(path, "secret")
    return zmq.curve_public(secret.encode()).decode(), secret


def _read_key(path: Path, which: str) -> str:
    # zmq.auth's loader takes neither UTF-16 nor a byte-order mark.
    try:
        text = decode_text(path.read_bytes())
    except OSError as error:
        raise ConfigError(f"cannot read the key {path}: {error.strerror}") from None
    found = re.search(rf"""^\s*{which}-key\s*=\s*["']({_Z85_KEY})["']""", text, re.MULTILINE)
    if not found:
        wanted = "NAME.key_secret" if which == "secret" else "NAME.key"
        raise ConfigError(f"{path} holds no {which} key; use a {wanted} from `gateway keys`")
    return found[1]
