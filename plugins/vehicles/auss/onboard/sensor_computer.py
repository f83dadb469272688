"""The sensor computer group. It knows the main computer only through appendix B."""

import contextlib
from collections import deque
from collections.abc import Callable, Coroutine, Sequence
from functools import partial
from typing import Any

from gateway.sdk import Failed, Station, Task, TimedOut

from .channel import Channel, Error, Malformed, read_command
from .clocks import DayClock
from .imaging import PART_BYTES, PART_OVERHEAD, Format, Imaging, Shot
from .modem import TRANSMIT_S, Modem
from .optics import Gains, Video, stretched

UNITS = "AOTFS"
"""Acoustic link, obstacle sonar, TV, forward sonar, side sonar."""
VELOCITY_POLL_S = 3.0
EXPOSURE_S = 0.5
SCAN_DEG_PER_S = 10.0
SIDE_PIXELS = (48, 96, 192)
PING_FT = 3.0
"""Between pings, at a beam coverage of 100%."""
SCAN_PIXELS_PER_DEG = (32, 64, 128)
FASTEST_SEARCH_FT_S = 8.0
ONLY_STORED = "stored only: the simulator does not model its effect"

# The first two fields of the utilities that the simulation acts on.
_CONFIGURE_LINK, _FORWARD_SONAR, _PORT_SONAR, _STARBOARD_SONAR = (1, 5), (5, 2), (6, 2), (6, 3)
_SEARCH_SPEED, _QUIET_SEARCH = (7, 31), (7, 39)
_ENHANCE, _VIDEO_LEVELS, _CCD_MODE, _CCD_SHIFT, _FILM = (4, 3), (4, 4), (7, 21), (7, 22), (7, 29)
_SONARS = _FORWARD_SONAR, _PORT_SONAR, _STARBOARD_SONAR
_MODELLED = {
    *((1, 2), (7, 54), _CONFIGURE_LINK, *_SONARS, _SEARCH_SPEED, _QUIET_SEARCH),
    *(_ENHANCE, _VIDEO_LEVELS, _CCD_MODE, _CCD_SHIFT, _FILM),
}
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
        self._outcome: str | Failed = ""
        """The last utility's words, which go up under the serial of the packet that asked."""
        self.reset()
        channel.to_sensors.listeners.append(self._hear)

    def reset(self) -> None:
        self._abort(UNITS)
        self._paused: set[str] = set()
        self._mosaic: Sequence[int] | None = None
        """Its CCD format and strobes."""
        self._send_strip: Callable[[], None] | None = None
        self._triggered = False
        self._pictures: deque[Shot] = deque(maxlen=4)
        self.camera_power = 2
        self.settings: dict[tuple[int, int], list[int]] = {}

    def outcome(self) -> str:
        """Of the last utility. Raises `Failed` if it could not be done."""
        if isinstance(self._outcome, Failed):
            raise self._outcome
        return self._outcome

    def require_cameras(self, film: int, ccd: int) -> None:
        if ccd and not self.camera_power:
            raise Failed("the CCD camera is off; camera_power switches it on")
        if film and not self.settings.get(_FILM, [1])[0]:
            raise Failed("the film camera is off; film_camera_power switches it on")

    @property
    def scanning(self) -> bool:
        return "F" in self._tasks and not self._tasks["F"].done

    @property
    def search_is_stalled(self) -> bool:
        return not self._best_speed(1.0)

    def _hear(self, line: str) -> None:
        try:
            token, values = read_command(line)
            if token == "TVS" and self._mosaic is None:
                raise Malformed(Error.BAD_TOKEN)
        except Malformed as malformed:
            self._send(f"ER{malformed.error:d}")
            return
        if token == "RSS":
            self._send("SSR", self.camera_power, 0, 0)
        elif token == "MSR":
            self._imaging.tag = (values[3], values[4]), values[5], values[8] / 10
            self._tags += 1
        elif token != "VPR":
            self._send("ACK", token)
            self._obey(token, values)

    def _obey(self, token: str, values: list[int]) -> None:
        units = UNITS if token[2] == "G" else token[2]
        match token:
            case _ if token.startswith("AB"):
                self._abort(units)
                self._paused -= set(units)
                if token == "ABG":
                    self._modem.drop_data()
            case _ if token.startswith("PA"):
                if "S" in set(units) - self._paused and self._send_strip:
                    self._send_strip()  # The end of the leg.
                self._paused |= set(units)
            case _ if token.startswith("CO"):
                if "S" in set(units) & self._paused:
                    self._imaging.begin_strip()
                self._paused -= set(units)
            case "TVM":
                self._mosaic = values[1:3]
            case "TVS":
                self._start("T", self._snap(*self._mosaic or (0, 0)))
            case "TVI" | "TVD":
                self._triggered = token == "TVI"
                self._start("T", self._series(token, values))
            case "TVX":
                self._triggered = True
            case "FLS":
                self._start("F", self._scan(values))
            case "SLS":
                self._start("S", self._search(values[0], values[3], values[5:9]))
            case "SLT":
                # The main computer times the leg, and knows how much of it a pause has taken.
                self._start("S", self._search(values[0], 100, values[2:6]))
            case "SAC":
                self._modem.bits_per_s = min(values[1:3]) if values[5] else sum(values[1:3])
            case "TEL":
                self.camera_power = values[0]
            case "SCT":
                self.clock.set(*values)
            case "SPU":
                self._outcome = self._utility((values[0], values[1]), values[2:])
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
            self._mosaic = None
        if "S" in units:
            self._send_strip = None

    async def _tag(self, unit: str) -> None:
        """Wait until this sensor may work, and get the vehicle's status to tag its data with."""
        await self._station.until(lambda: unit not in self._paused)
        tags = self._tags
        self._send("RMS")
        await self._station.until(lambda: self._tags > tags)

    async def _expose(self, ccd: int, strobes: int) -> Shot | None:
        await self._tag("T")
        gain, offset = self.settings.get(_VIDEO_LEVELS, (101, 101))[:2]
        gain, offset = (50 if gain > 100 else gain), (50 if offset > 100 else offset)
        boost, mode = (
            2 ** min(14, self._setting(_CCD_SHIFT)[0]),
            min(3, self._setting(_CCD_MODE)[0]),
        )
        shot = self._imaging.picture(Video(strobes, mode, boost * gain / 50, (offset - 50) / 100))
        enhance, low, high = self._setting(_ENHANCE)[:3]
        if enhance:
            shot.views = [stretched(shot.views[0], low / 1000, high / 1000)]
        await self._station.sleep(EXPOSURE_S)
        if not (ccd and self.camera_power):
            return None
        self._pictures.appendleft(shot)
        return shot

    async def _snap(self, ccd: int, strobes: int) -> None:
        shot = await self._expose(ccd, strobes)
        self._send("FIN", "TVS")
        self._send("FI0" if shot else "FIX", "TVS")
        if shot:
            self._imaging.send_picture(
                shot, ccd, lambda n: self._send(f"FI{n}" if n < 8 else "FIX", "TVS")
            )

    async def _series(self, token: str, values: list[int]) -> None:
        _, ccd, strobes, _, minutes, seconds, count = values
        await self._station.until(lambda: self._triggered)
        for number in range(count):
            if number:
                await self._station.sleep(60 * minutes + seconds)
                await self._station.until(lambda: not self._modem.data)
            if shot := await self._expose(ccd, strobes):
                self._imaging.send_picture(shot, ccd)
        self._send("FIN", token)

    async def _scan(self, values: list[int]) -> None:
        (left, right), (range_ft, gain, foreground, count) = sorted(values[:2]), values[2:]
        form = self._format(_FORWARD_SONAR, SCAN_PIXELS_PER_DEG)
        for _ in range(count):
            await self._station.sleep((right - left) / SCAN_DEG_PER_S)
            await self._station.until(lambda: not self._modem.data)
            await self._tag("F")
            self._imaging.send_scan(left, right, range_ft, Gains(gain, foreground), form)

    async def _search(self, range_ft: int, coverage: int, gains: list[int]) -> None:
        ping_ft = PING_FT * 100 / max(coverage, 10)
        sides = Gains(gains[0], gains[2]), Gains(gains[1], gains[3])
        send_strip = self._send_strip = partial(self._strip, range_ft, ping_ft, sides)
        self._imaging.begin_strip()
        while True:
            speed = self._best_speed(sum(form.row_bytes for form in self._sides) / ping_ft)
            self._send("RNV", max(round(10 * speed), int(speed > 0)))
            await self._station.until(lambda: "S" not in self._paused)
            with contextlib.suppress(TimedOut):
                await self._station.until(lambda: "S" in self._paused, VELOCITY_POLL_S)
                continue
            self._send("PVR")
            await self._tag("S")
            if "S" not in self._paused:
                send_strip()

    def _strip(self, range_ft: int, ping_ft: float, gains: Sequence[Gains]) -> None:
        if self._setting(_QUIET_SEARCH)[0]:
            self._imaging.begin_strip()
        else:
            self._imaging.send_strip(range_ft, ping_ft, gains, self._sides)

    @property
    def _sides(self) -> list[Format]:
        return [self._format(side, SIDE_PIXELS) for side in (_PORT_SONAR, _STARBOARD_SONAR)]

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

    def _format(self, key: tuple[int, int], widths: Sequence[int]) -> Format:
        packing, resolution = self.settings.get(key, (0, 1))[:2]
        return Format(min(packing, 5), widths[min(resolution, 2)])

    def _utility(self, key: tuple[int, int], values: list[int]) -> str | Failed:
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
        if key in _SONARS and any(values[2:]):
            return f"the format is set; the rest is {ONLY_STORED}"
        return "" if key in _MODELLED else ONLY_STORED

    def _retransmit(self, what: int, ccd: int, number: int) -> str | Failed:
        if number >= len(self._pictures):
            return Failed(f"there is no picture {number}: it holds {len(self._pictures)}, from 0")
        if what:
            self._imaging.send_histogram(self._pictures[number], {1: 2, 2: 4}.get(what, 1))
        else:
            self._imaging.send_picture(self._pictures[number], max(1, min(12, ccd)))
        return ""
