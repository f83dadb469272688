"""The vehicle's parts, wired together, and the form in which a command reaches its task."""

import random
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gateway.sdk import Station

from ..commands import Form
from ..geometry import Leg
from ..options import AussOptions
from ..protocol import Point
from .archive import Archive
from .channel import Channel
from .clocks import DayClock
from .emergency import EmergencyProcessor
from .helm import Helm
from .hull import Hull
from .imaging import Imaging
from .ledger import Entry, Ledger
from .modem import Modem
from .recorder import Recorder
from .sea import Sea
from .sensor_computer import SensorComputer


@dataclass(eq=False)
class Work:
    """One command of a string, with what a paused search needs in order to go on."""

    form: Form
    args: Any
    entry: Entry
    last_of_string: bool
    legs: list[Leg] | None = None
    leg: int = 0
    """From 1, once it is under way."""
    depth: float = 0.0
    seconds_run: float = 0.0
    resume_at: Point | None = None

    @property
    def fields(self) -> list[int]:
        """The numbers in its text, many of which the sensor computer takes as they are."""
        return [int(field) for field in re.findall(r"-?[0-9]+", self.form.write(self.args))]


Handler = Callable[["Systems", Work], Any]
"""It returns the reply, if any, or a coroutine that does. It raises `Failed` to give up."""


class Systems:
    def __init__(
        self, station: Station, sea: Sea, options: AussOptions, chance: random.Random
    ) -> None:
        self.station, self.options = station, options
        self.hull = Hull(sea, chance)
        self.helm = Helm(station, self.hull)
        self.modem = Modem(station, self.hull)
        self.ledger = Ledger(self.modem)
        self.power = EmergencyProcessor(station, self.hull, sea)
        self.clock, self.mission_clock = DayClock(station), DayClock(station)
        self.recorder = Recorder(self.helm, self.power, self.clock, options)
        self.channel = Channel(station)
        self.archive = Archive(self.modem)
        seed = chance.getrandbits(32)
        imaging = self.imaging = Imaging(self.hull, self.modem, self.archive, sea, options, seed)
        self.sensors = SensorComputer(station, self.channel, self.modem, imaging, self.ledger.say)
        self.settings: dict[Any, Any] = {}
        """What the utilities have set, by command name or by address."""
        self.search_speed = 0.0
        self.at_navigation_stop = self.long_status = False
        self.channel.requests = {
            "RMS": self._send_main_status,
            "PVR": lambda: self.channel.to_sensors.send("VPR", self.speed_tenths),
            "RNV": self._take_search_speed,
        }
        for wire in self.channel.to_main, self.channel.to_sensors:
            wire.listeners.append(self._copy_traffic)

    @property
    def speed_tenths(self) -> int:
        return min(200, round(10 * self.hull.ground_speed))

    def _send_main_status(self) -> None:
        hull, (hour, minute, _) = self.hull, self.clock.time
        self.channel.to_sensors.send(
            *("MSR", hour, minute, int(self.clock.seconds % 60 * 10)),
            *(max(-99_999, min(99_999, round(feet))) for feet in hull.position),
            *(max(0, min(600, round(hull.altitude))), max(0, round(hull.depth))),
            *(self.speed_tenths, round(10 * hull.heading)),
        )

    def _take_search_speed(self, tenths: int) -> None:
        self.search_speed = tenths / 10
        if self.settings.get("cruise_messages") == "on":
            self.ledger.say(f"cruise speed {self.search_speed:g} ft/s")

    def _copy_traffic(self, line: str) -> None:
        if self.settings.get("channel_traffic") == "on":
            self.ledger.say(line)
