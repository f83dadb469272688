"""Reading a versioned file from the state folder."""

from typing import TypeVar

import msgspec

from gateway.sdk import ConfigError, Failed, Store

T = TypeVar("T")


class _Versioned(msgspec.Struct):
    version: int


def load(store: Store, name: str, kind: type[T], version: int, afresh: str) -> T | None:
    """None if there is no such file. `afresh` says what starting without it would assume."""
    try:
        if (text := store.read(name)) is None:
            return None
        if (found := msgspec.json.decode(text, type=_Versioned).version) != version:
            raise ValueError(f"it is version {found}, and this plugin reads version {version}")
        return msgspec.json.decode(text, type=kind)
    except (Failed, ValueError, msgspec.MsgspecError) as error:
        raise ConfigError(
            f"{name} in this vehicle's state folder cannot be used ({error}); it is untouched. "
            f"Mend it, or move it away once you have seen that {afresh}"
        ) from None


def save(store: Store, name: str, record: msgspec.Struct) -> None:
    store.write(name, msgspec.json.encode(record).decode())
