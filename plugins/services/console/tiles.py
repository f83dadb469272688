"""The map's tiles: from an MBTiles file, or relayed from the server that the user named."""

import asyncio
import contextlib
import html
import math
import re
import sqlite3
from pathlib import Path
from typing import Any

import aiohttp

from gateway.sdk import ConfigError

from .options import ConsoleOptions

MAX_TILE_BYTES = 4 << 20
FETCH_WITHIN_S = 5.0
URL_ZOOMS = 0, 19
_KINDS = {b"\x89PNG": "image/png", b"\xff\xd8": "image/jpeg", b"RIFF": "image/webp"}


class Tiles:
    facts: dict[str, Any]

    async def picture(
        self, z: int, x: int, y: int, web: aiohttp.ClientSession
    ) -> tuple[str, bytes] | None:
        """Its type and bytes. Only a picture is passed on, whatever the source calls it."""
        if z > 30 or max(x, y) >= 2**z:
            return None
        data = await self._fetch(z, x, y, web)
        kind = _kind_of(data)
        return (kind, data) if kind else None

    async def _fetch(self, z: int, x: int, y: int, web: aiohttp.ClientSession) -> bytes:
        raise NotImplementedError


class FileTiles(Tiles):
    def __init__(self, path: Path, credit: str) -> None:
        self._path = path
        if not path.is_file():
            raise ConfigError(f"tiles: there is no file {path}")
        try:
            sample = self._ask("SELECT CAST(tile_data AS BLOB) FROM tiles LIMIT 1")
            zooms = [
                self._ask(f"SELECT {end}(zoom_level) FROM tiles")[0][0] for end in ("min", "max")
            ]
        except sqlite3.Error as error:
            raise ConfigError(f"tiles: {path} is not an MBTiles file: {error}") from None
        if not sample or not all(isinstance(zoom, int) for zoom in zooms):
            raise ConfigError(f"tiles: {path} holds no tiles")
        if not _kind_of(sample[0][0] or b""):
            raise ConfigError(f"tiles: {path} holds vector tiles, or no PNG, JPEG or WebP pictures")
        notes: dict[str, str] = {}
        with contextlib.suppress(sqlite3.Error):
            notes = {
                name: str(value) for name, value in self._ask("SELECT name, value FROM metadata")
            }
        credit = credit or html.unescape(re.sub(r"<[^>]*>", "", notes.get("attribution", "")))
        self.facts = _facts(zooms[0], zooms[1], _bounds(notes.get("bounds", "")), credit)

    async def _fetch(self, z: int, x: int, y: int, web: aiohttp.ClientSession) -> bytes:
        query = (
            "SELECT CAST(tile_data AS BLOB) FROM tiles "
            "WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?"
        )
        try:
            rows = await asyncio.to_thread(self._ask, query, z, x, _from_the_south(z, y))
        except sqlite3.Error:
            return b""
        return (rows and rows[0][0]) or b""

    def _ask(self, query: str, *values: int) -> list[Any]:
        uri = f"{self._path.absolute().as_uri()}?immutable=1"  # Its folder may be read-only.
        with contextlib.closing(sqlite3.connect(uri, uri=True)) as file:
            file.text_factory = lambda text: text.decode(errors="replace")
            return file.execute(query, values).fetchall()


class UrlTiles(Tiles):
    """Relayed, so that the page talks to the console alone, and never sees a key in the URL."""

    def __init__(self, url: str, credit: str) -> None:
        self._url, self.facts = url, _facts(*URL_ZOOMS, None, credit)

    async def _fetch(self, z: int, x: int, y: int, web: aiohttp.ClientSession) -> bytes:
        values = {"z": z, "x": x, "y": y, "-y": _from_the_south(z, y), "s": "a", "r": ""}
        url, data = re.sub(r"{(.*?)}", lambda found: str(values[found[1]]), self._url), b""
        with contextlib.suppress(aiohttp.ClientError, TimeoutError):
            async with (
                asyncio.timeout(FETCH_WITHIN_S),
                web.get(url, headers={"User-Agent": "vehicle-gateway"}) as answer,
            ):
                answer.raise_for_status()
                async for chunk in answer.content.iter_any():
                    if len(data := data + chunk) > MAX_TILE_BYTES:
                        return b""
                return data
        return b""


def open_tiles(options: ConsoleOptions) -> Tiles | None:
    """Raises `ConfigError`. No server is asked."""
    if options.tiles and options.tiles.path:
        return FileTiles(options.tiles.path, options.tiles_credit)
    if options.tiles and options.tiles.url:
        return UrlTiles(options.tiles.url, options.tiles_credit)
    return None


def _facts(least: int, most: int, bounds: list[float] | None, credit: str) -> dict[str, Any]:
    return {"min_zoom": least, "max_zoom": most, "bounds": bounds, "attribution": credit}


def _bounds(text: str) -> list[float] | None:
    try:
        edges = [float(each) for each in text.split(",")]
    except ValueError:
        return None
    return edges if len(edges) == 4 and all(map(math.isfinite, edges)) else None


def _from_the_south(z: int, y: int) -> int:
    return (1 << z) - 1 - y


def _kind_of(data: bytes) -> str | None:
    return next((kind for start, kind in _KINDS.items() if data.startswith(start)), None)
