"""The console's settings."""

import re
from typing import Annotated
from urllib.parse import urlsplit

from gateway.sdk import Options, PathOrUrl, unit
from gateway.sdk.bus import check_urls
from gateway.sdk.web import WebOptions


class CameraOptions(Options):
    vehicle: str
    url: str
    max_age: Annotated[float, unit("s", 0.1, 60)] = 1.0
    """An older picture is covered."""
    required: bool = False
    """The page drives the vehicle only while the picture is fresh."""

    def __post_init__(self) -> None:
        _check_url("url", self.url, "an MJPEG stream, such as http://192.168.2.2:8080/stream")


class ConsoleOptions(WebOptions):
    listen: str = "127.0.0.1:6872"
    connect: str | None = None
    """Another gateway, or a `nats://` fleet, to show in place of this gateway."""
    tiles: PathOrUrl | None = None
    """An MBTiles file, or a URL with `{z}`, `{x}` and `{y}`."""
    tiles_credit: str = ""
    cameras: dict[str, CameraOptions] = {}  # noqa: RUF012  # msgspec copies an empty default.

    def __post_init__(self) -> None:
        if self.connect:
            check_urls(self.connect)
        super().__post_init__()
        if self.tiles and self.tiles.url:
            url = self.tiles.url.replace("{-y}", "{y}")
            _check_url("tiles", url, "a tile server, or the name of an MBTiles file")
            if {*re.findall(r"{(.*?)}", url)} - {"s", "r"} != {"z", "x", "y"}:
                raise ValueError("tiles: a URL needs {z}, {x} and {y}, and may have {s} and {r}")
        if name := next((each for each in self.cameras if not re.fullmatch(r"[\w-]+", each)), None):
            raise ValueError(f"cameras: {name!r} is not a name of letters, digits, '_' and '-'")


def _check_url(key: str, url: str, what: str) -> None:
    try:
        parts = urlsplit(url.strip())
        sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        sound = False
    if not sound:
        raise ValueError(f"{key}: give the http:// or https:// address of {what}")
