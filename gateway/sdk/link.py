"""The base classes of a link plugin: a way to reach a vehicle."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gateway.sdk.declare import Options


@dataclass(frozen=True)
class LinkSettings:
    """What the configuration says of one vehicle's link."""

    url: str
    """The whole of `link`."""
    target: str
    """The part between `://` and `?`."""
    baud: int = 9600
    serial_format: str = "8N1"
    folder: Path = Path()
    """The configuration's, where a relative path starts."""
    vehicle_options: Mapping[str, Any] = field(default_factory=dict)
    """The vehicle's `options` table, as it was written."""
    rescuing: bool = False
    """It is opened to send a stop for a worker that is lost. What it reads is thrown away."""
    peers: Sequence[Any] = ()
    """In a rescue, whom the worker's connection was answering."""
    state_file: Path | None = None
    """Where the worker's link may keep a note for the next one."""


class Connection:
    """An open link. Each method runs in a thread of its own, so it may block.

    Any exception loses the link, and a new connection is opened. Its text is the link's reason.
    """

    byte_time: float = 0.0
    """Seconds that one byte takes. Set it on a slow line, so that no backlog builds up there."""
    write_timeout: float = 1.0
    """A `write` that takes longer loses the link."""

    def read(self) -> bytes:
        """Wait for the next bytes or message. Return `b""` now and then, or once it is closed.

        Leave it out if nothing arrives unasked.
        """
        raise NotImplementedError

    def write(self, data: bytes) -> object:
        """Send all of it before returning, and queue nothing: a stop could not overtake that.

        If it returns bytes, the driver receives them as the answer.
        """
        raise NotImplementedError(f"{type(self).__name__} has no `write`")

    def close(self) -> None:
        """Release it, and drop what is unsent. A `read` or a `write` may still be under way."""


class Link:
    """A kind of link, for `link = "SCHEME://target?option=value"`."""

    options: Options
    """Annotate this with an `Options` subclass to take settings from the query."""
    whole_messages: bool = False
    """Each of the driver's writes is sent by itself. Otherwise a command's writes are joined."""
    must_speak_first: bool = False
    """The vehicle learns where to send only from a frame of ours."""
    open_ahead: bool = False
    """It is slow to open and can be open twice, so the supervisor keeps one open for a rescue."""

    def __init__(self, settings: LinkSettings, options: Options) -> None:
        self.settings, self.options = settings, options

    def check(self) -> None:
        """Raise `ConfigError` if the settings cannot work. Open nothing: `gateway check` asks."""

    def open(self) -> Connection:
        """It may block. After an exception it is called again, with back-off."""
        raise NotImplementedError(f"{type(self).__name__} has no `open`")

    def after_open(self) -> None:
        """Slow work that must not delay a waiting stop, such as saving `state_file`."""
