"""The sensor computer group. It knows the main computer only through appendix B."""

import math
from collections import deque
from collections.abc import Callable, Coroutine
from typing import Any

from gateway.sdk import Station, Task

from ..protocol import Image
from .channel import Channel, Error, Malformed, read_command
from .clocks import DayClock
from .imaging import BITS_PER_PIXEL, PART_BYTES, PART_OVERHEAD, Imaging, picture_bytes
from .modem import TRANSMIT_S, Modem

UNITS = "AOTFS"
"""Acoustic link, obstacle sonar, TV, forward sonar, side sonar."""
VELOCITY_POLL_S = 3.0
EXPOSURE_S = 0.5
SCAN_DEG_PER_S = 10.0
SIDE_PIXELS_PER_FT = (16, 32, 64)
SCAN_PIXELS_PER_DEG = (32, 64, 128)
FASTEST_SEARCH_FT_S = 8.0

# The first two fields of the utilities that the simulation acts on.
_CONFIGURE_LINK, _FORWARD_SONAR, _PORT_SONAR, _STARBOARD_SONAR = (1, 5), (5, 2), (6, 2), (6, 3)
_SEARCH_SPEED, _QUIET_SEARCH = (7, 31), (7, 39)
_STATUS_OF = {(1, 3): 1, (5, 1): 5, (6, 1): 6}


class SensorComputer:
    def __init__(
        self,
        station: Station,
        channel: Channel,
        modem: Modem,
        imaging: Imaging,
        say: Callable[[str], None],
    ) -> None:
        self._station, self._modem, self._imaging, self._say = station, modem, imaging, say
        self._send = channel.to_main.send
        self._tasks: dict[str, Task] = {}
        self._tags = 0
        self.clock = DayClock(station)
        self.report = ""
        """The last utility's words, which go up under the serial of the packet that asked."""
        self.reset()
        channel.to_sensors.listeners.append(self._hear)

    def reset(self) -> None:
        self._abort(UNITS)
        self._paused: set[str] = set()
        self._mosaic_ccd: int | None = None
        self._triggered = False
        self._pictures: deque[Image] = deque(maxlen=4)
        self._speed_ft_s = 0.0
        self.camera_power = 2
        self.settings: dict[tuple[int, int], list[int]] = {}

    def _hear(self, line: str) -> None:
        try:
            token, values = read_command(line)
            if token == "TVS" and self._mosaic_ccd is None:
                raise Malformed(Error.BAD_TOKEN)
        except Malformed as malformed:
            self._send(f"ER{malformed.error:d}")
            return
        if token == "RSS":
            self._send("SSR", self.camera_power, 0, 0)
        elif token == "VPR":
            self._speed_ft_s = values[0] / 10
        elif token == "MSR":
            self._imaging.tag = (values[3], values[4]), values[5], values[8] / 10
            self._tags += 1
        else:
            self._send("ACK", token)
            self._obey(token, values)

    def _obey(self, token: str, values: list[int]) -> None:
        units = UNITS if token[2] == "G" else token[2]
        match token:
            case _ if token.startswith("AB"):
                self._abort(units)
                self._paused -= set(units)
                if token == "ABG":
                    self._modem.data.clear()
            case _ if token.startswith("PA"):
                self._paused |= set(units)
            case _ if token.startswith("CO"):
                self._paused -= set(units)
            case "TVM":
                self._mosaic_ccd = values[1]
            case "TVS":
                self._start("T", self._snap(self._mosaic_ccd or 0))
            case "TVI" | "TVD":
                self._triggered = token == "TVI"
                self._start("T", self._series(token, values))
            case "TVX":
                self._triggered = True
            case "FLS":
                self._start("F", self._scan(values))
            case "SLS":
                self._start("S", self._search(values[0], values[1], values[3], math.inf))
            case "SLT":
                self._start("S", self._search(values[0], values[1], 100, 60 * values[6]))
            case "SAC":
                self._modem.bits_per_s = min(values[1:3]) if values[5] else sum(values[1:3])
            case "TEL":
                self.camera_power = values[0]
            case "SCT":
                self.clock.set(*values)
            case "SPU":
                self.report = self._utility((values[0], values[1]), values[2:])
                self._send("FIN", token)
            case "STV":
                self._send("FIN", token)

    def _start(self, unit: str, work: Coroutine[Any, Any, None]) -> None:
        if unit in self._tasks:
            self._tasks[unit].cancel()
        self._paused.discard(unit)
        self._tasks[unit] = self._station.spawn(work)

    def _abort(self, units: str) -> None:
        for unit in set(units) & self._tasks.keys():
            self._tasks.pop(unit).cancel()
        if "T" in units:
            self._mosaic_ccd = None

    async def _tag(self, unit: str) -> None:
        """Wait until this sensor may work, and get the vehicle's status to tag its data with."""
        await self._station.until(lambda: unit not in self._paused)
        tags = self._tags
        self._send("RMS")
        await self._station.until(lambda: self._tags > tags)

    async def _expose(self, ccd: int) -> tuple[Image, int]:
        await self._tag("T")
        picture = self._imaging.picture()
        await self._station.sleep(EXPOSURE_S)
        size = picture_bytes(ccd) if self.camera_power else 0
        if size:
            self._pictures.appendleft(picture)
        return picture, size

    async def _snap(self, ccd: int) -> None:
        picture, size = await self._expose(ccd)
        self._send("FIN", "TVS")
        if not size:
            self._send("FIX", "TVS")
            return
        self._send("FI0", "TVS")
        self._imaging.send(picture, size, lambda n: self._send(f"FI{n}" if n < 8 else "FIX", "TVS"))

    async def _series(self, token: str, values: list[int]) -> None:
        _, ccd, _, _, minutes, seconds, count = values
        await self._station.until(lambda: self._triggered)
        for number in range(count):
            if number:
                await self._station.sleep(60 * minutes + seconds)
                await self._station.until(lambda: not self._modem.data)
            picture, size = await self._expose(ccd)
            if size:
                self._imaging.send(picture, size)
        self._send("FIN", token)

    async def _scan(self, values: list[int]) -> None:
        left, right, range_ft, _, _, count = values
        bits, resolution = self._packing(_FORWARD_SONAR)
        sector = abs(right - left)
        for _ in range(count):
            await self._station.sleep(sector / SCAN_DEG_PER_S)
            await self._station.until(lambda: not self._modem.data)
            await self._tag("F")
            size = sector * SCAN_PIXELS_PER_DEG[resolution] * bits / 8
            self._imaging.send(self._imaging.scan(left, right, range_ft), size)

    async def _search(self, port_ft: int, starboard_ft: int, coverage: int, seconds: float) -> None:
        ends_at = self._station.now + seconds
        while self._station.now < ends_at:
            sides = map(self._packing, (_PORT_SONAR, _STARBOARD_SONAR))
            bytes_per_ft = sum(SIDE_PIXELS_PER_FT[fine] * bits / 8 for bits, fine in sides)
            bytes_per_ft *= max(coverage, 10) / 100
            self._send("RNV", round(10 * self._best_speed(bytes_per_ft)))
            await self._station.sleep(VELOCITY_POLL_S)
            await self._station.until(lambda: "S" not in self._paused)
            self._send("PVR")
            await self._tag("S")
            # With a fixed speed the link may not keep up; then data is lost, not hoarded.
            if not self._setting(_QUIET_SEARCH)[0] and len(self._modem.data) < 64:
                size = bytes_per_ft * self._speed_ft_s * VELOCITY_POLL_S
                self._imaging.send(self._imaging.strip(port_ft, starboard_ft), size)

    def _best_speed(self, bytes_per_ft: float) -> float:
        """As fast as the uplink carries the data away, and slower while buffers are full."""
        quiet, quiet_speed = self._setting(_QUIET_SEARCH)[:2]
        set_speed, mode = self._setting(_SEARCH_SPEED)[:2]
        if quiet or mode == 2:
            return (quiet_speed if quiet else set_speed) / 10
        rate = self._modem.bytes_per_s / PART_OVERHEAD
        backlog_s = len(self._modem.data) * PART_BYTES / rate
        speed = min(FASTEST_SEARCH_FT_S, rate / bytes_per_ft / max(1.0, backlog_s / 15))
        return min(speed, set_speed / 10) if mode == 1 else speed

    def _setting(self, key: tuple[int, int]) -> list[int]:
        return self.settings.get(key, [0] * 9)

    def _packing(self, key: tuple[int, int]) -> tuple[float, int]:
        packing, resolution = self.settings.get(key, (0, 1))[:2]
        return BITS_PER_PIXEL[min(packing, 5)], min(resolution, 2)

    def _utility(self, key: tuple[int, int], values: list[int]) -> str:
        if key == (1, 1):
            return str(self.clock)
        if key in _STATUS_OF:
            group = _STATUS_OF[key]
            changed = [f"{k[0]},{k[1]}={v}" for k, v in self.settings.items() if k[0] == group]
            rate = [f"{self._modem.bits_per_s} bit/s up"] if group == 1 else []
            return "; ".join(rate + (changed or ["default settings"]))
        if key == (7, 11) and values[0] == 0:
            return "auxiliary" if self._setting(key)[0] == 2 else "normal"
        if key == (4, 2):
            return self._retransmit(*values[:3])
        if key == (1, 2):
            self.clock.set(*values[:3])
        elif key == (7, 54):
            self._station.after(60 * values[0] + values[1], lambda: self._say("obstacle detected"))
        elif key == _CONFIGURE_LINK and values[2]:
            self._modem.transmit_s = values[2] / 4 if 2 <= values[2] <= 100 else TRANSMIT_S
        self.settings[key] = values
        return ""

    def _retransmit(self, what: int, ccd: int, number: int) -> str:
        if number >= len(self._pictures):
            return f"there is no picture {number}"
        self._imaging.send(self._pictures[number], PART_BYTES if what else picture_bytes(ccd))
        return ""
