"""The images as they have reached the surface: which bands are here, and showing them."""

from collections.abc import Callable, Iterator
from typing import Any

from msgspec.structs import replace

from gateway.sdk import Driver, Failed, Picture

from .footprint import picture_name
from .protocol import KEPT_IMAGES, Band, Image, ImagePart, Piece, Status

WATERFALL_STRIPS = 48
WATERFALL_PERIOD_S = 30.0


def _in_the_darkroom(job: str, *args: Any) -> Picture:
    from . import darkroom  # So that only the process that draws loads NumPy.

    picture: Picture = getattr(darkroom, job)(*args)
    return picture


class Album:
    def __init__(self, driver: Driver, on_whole: Callable[[Band], None]) -> None:
        self._driver, self._on_whole = driver, on_whole
        self._images: dict[int, dict[int, Band]] = {}
        self._arriving: Image | None = None
        self._to_show: dict[int, None] = {}
        self._waterfall_changed = self._waterfall_due = False
        self.first: int | None = None
        """The number of the first image that was taken while this gateway listened."""
        self.newest = 0
        driver.spawn(self._show())
        driver.every(WATERFALL_PERIOD_S, self._call_for_waterfall)

    def add(self, band: Band) -> None:
        bands = self._images.setdefault(band.number, {})
        if bands and not band.belongs_with(next(iter(bands.values()))):
            bands.clear()  # The vehicle has restarted, and numbers its images anew.
        news = band.index not in bands
        bands[band.index] = band
        self.first = self.first or band.number
        self.newest = max(self.newest, band.number)
        self._note(band.image(lost=band.packets - len(bands)), band.index)
        if news and len(bands) == band.packets:
            self._on_whole(band)
            self._finish()
        if len(self._images) > KEPT_IMAGES:
            del self._images[min(self._images)]

    def add_without_pixels(self, part: ImagePart) -> None:
        same = self._arriving and self._arriving.number == part.image.number
        lost = self._arriving.packets_lost if self._arriving and same else part.image.packets
        self._note(replace(part.image, packets_lost=lost - 1), part.index)

    def note_status(self, status: Status) -> None:
        if not status.packets_waiting:
            self._finish()
        elif self._arriving and self._arriving.sensor != "side_sonar":
            self._to_show[self._arriving.number] = None  # A picture can take minutes.
        if status.newest_image < self.newest:
            self._images.clear()
            self.first = 1
        self.first = self.first or status.newest_image + 1
        self.newest = status.newest_image

    def find(self, name: str) -> Band | None:
        number = name.rpartition("-")[2]
        bands = self._bands(int(number)) if number.isascii() and number.isdigit() else []
        return bands[0] if bands and picture_name(bands[0]) == name else None

    def holes(self, numbers: range) -> Iterator[Piece]:
        for number in numbers:
            if not (bands := self._images.get(number)):
                yield Piece("I", number)
            elif len(bands) < (packets := next(iter(bands.values())).packets):
                yield from (Piece("I", number, i) for i in range(packets) if i not in bands)

    def count_bands(self, numbers: range) -> int:
        return sum(len(self._images.get(number, ())) for number in numbers)

    async def shown(self) -> None:
        self._finish()
        self._call_for_waterfall()
        due = set(self._to_show)
        await self._driver.until(lambda: not (due & self._to_show.keys()))

    def _bands(self, number: int) -> list[Band]:
        return list(self._images.get(number, {}).values())

    def _note(self, image: Image, index: int) -> None:
        if self._arriving and self._arriving.number != image.number:
            self._finish()
        self._arriving = image
        if index == image.packets - 1:
            self._finish()

    def _finish(self) -> None:
        if image := self._arriving:
            self._driver.publish(image)
            self._to_show[image.number] = None
            self._waterfall_changed |= image.sensor == "side_sonar"
        self._arriving = None

    def _call_for_waterfall(self) -> None:
        self._waterfall_due |= self._waterfall_changed
        self._waterfall_changed = False

    async def _show(self) -> None:
        while True:
            await self._driver.until(lambda: self._to_show or self._waterfall_due)
            if self._to_show:
                number = next(iter(self._to_show))
                if bands := self._bands(number):
                    await self._publish("develop", bands)
                if bands == self._bands(number):  # Or more came meanwhile, and it is drawn again.
                    del self._to_show[number]
            else:
                self._waterfall_due = False
                if any(strips := self._last_strips()):
                    await self._publish("waterfall", strips)

    def _last_strips(self) -> list[list[Band]]:
        oldest = max(self.first or 1, self.newest - WATERFALL_STRIPS + 1)
        last = max(self._images, default=0)
        images = map(self._bands, range(oldest, last + 1))
        return [bands for bands in images if not bands or bands[0].sensor == "side_sonar"]

    async def _publish(self, job: str, bands: object) -> None:
        try:
            self._driver.publish(await self._driver.compute(_in_the_darkroom, job, bands))
        except Failed as failure:
            self._driver.warn(f"a picture could not be drawn: {failure}")
