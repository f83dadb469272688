"""Reading and writing the plugin's files in the state folder."""

from typing import TypeVar

import msgspec

from gateway.sdk import Driver, Failed

VERSION = 1
T = TypeVar("T")


def load(driver: Driver, name: str, kind: type[T]) -> T | None:
    """None if there is no such file, or, with a warning, if it cannot be read."""
    try:
        if (text := driver.store.read(name)) is None:
            return None
        file = msgspec.json.decode(text, type=dict)
        if file.get("version") != VERSION:
            raise ValueError(f"it is not of version {VERSION}")
        return msgspec.convert(file.get(name), kind)
    except (Failed, ValueError, msgspec.MsgspecError) as problem:
        text = f"the stored {name} cannot be read, and will be replaced: {problem}"
        driver.after(0, lambda: driver.warn(text))
        return None


def save(driver: Driver, name: str, content: object) -> None:
    driver.store.write(name, msgspec.json.encode({"version": VERSION, name: content}).decode())
