"""One camera's newest frame, and how old it is. Its stream is read only while someone watches."""

import asyncio
import contextlib
import time
from typing import NamedTuple

import aiohttp

from gateway.sdk import SourceClock

from .mjpeg import Pictures
from .options import CameraOptions

ANSWER_WITHIN_S = 1.0
WATCHED_FOR_S = 10.0
FIRST_FRAME_WITHIN_S = 5.0
RETRY_S = 0.2
FROZEN = "the camera sends no new picture"


class Frame(NamedTuple):
    number: int
    jpeg: bytes
    taken: float
    dated: bool
    """The camera said when it took it. Otherwise a delay ahead of the console cannot be seen."""

    @property
    def age(self) -> float:
        return time.monotonic() - self.taken


class Camera:
    def __init__(self, options: CameraOptions, web: aiohttp.ClientSession) -> None:
        self._options, self._web = options, web
        self._frame: Frame | None = None
        self._clock = SourceClock()
        self._asked, self._changed = asyncio.Event(), asyncio.Condition()
        self._watched_until = 0.0
        self.problem = "the camera has not answered yet"

    async def frame_after(self, seen: str) -> Frame | None:
        def is_new() -> bool:
            return self._frame is not None and str(self._frame.number) != seen

        self._watched_until = time.monotonic() + WATCHED_FOR_S
        self._asked.set()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(ANSWER_WITHIN_S), self._changed:
                await self._changed.wait_for(is_new)
        return self._frame if is_new() else None

    async def follow(self) -> None:
        while await self._asked.wait():
            try:
                await self._read()
            except TimeoutError:
                self.problem = "the camera has fallen silent"
            except aiohttp.ClientResponseError as error:
                self.problem = f"the camera answered with the status {error.status}"
            except (aiohttp.ClientError, OSError, ValueError):  # Their words may hold a password.
                self.problem = "the camera cannot be reached"
            await asyncio.sleep(RETRY_S)
            if time.monotonic() > self._watched_until:
                self._asked.clear()

    async def _read(self) -> None:
        """A stream that stalls is given up, since its backlog would pass for new pictures."""
        pictures, loop, found = Pictures(), asyncio.get_running_loop(), False
        async with (
            asyncio.timeout(FIRST_FRAME_WITHIN_S) as patience,
            self._web.get(self._options.url.strip(), timeout=aiohttp.ClientTimeout()) as answer,
        ):
            answer.raise_for_status()
            async for chunk in answer.content.iter_any():
                for jpeg, stamp in pictures.feed(chunk):
                    found = True
                    patience.reschedule(loop.time() + self._options.max_age)
                    await self._take(jpeg, stamp)
                if time.monotonic() > self._watched_until:
                    return
        self.problem = FROZEN if found else "the address gives no JPEG pictures"

    async def _take(self, jpeg: bytes, stamp: float | None) -> None:
        now, last, self.problem = time.monotonic(), self._frame, FROZEN
        age = self._clock.age(stamp, now) if stamp else 0.0
        if last is None or jpeg != last.jpeg:  # A sensor's noise makes every true frame differ.
            self._frame = Frame(last.number + 1 if last else 1, jpeg, now - age, bool(stamp))
            async with self._changed:
                self._changed.notify_all()
