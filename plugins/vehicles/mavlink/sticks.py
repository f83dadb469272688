"""`drive` as MANUAL_CONTROL.

ArduRover spreads -1000 to 1000 over a channel's RCn_MIN to RCn_MAX, but its rest is RCn_TRIM. So
zero is throttle on a rover whose trim is off centre, and no stick is sent before the trim is read.
ArduSub has no such mapping.
"""

import contextlib
import math
from collections.abc import Iterator
from typing import NamedTuple

from gateway.sdk import Task, TimedOut

from .autopilot import Autopilot
from .dialogues import Dialogues
from .listener import Listener
from .protocol import STICK_TRAVEL

CHANNEL_MAP = {"RCMAP_ROLL": 1, "RCMAP_THROTTLE": 3}
"""Steering and throttle, with their usual channels."""
LIMITS = ("MIN", "TRIM", "MAX", "REVERSED")
SUB_NEUTRAL_THROTTLE = 500  # ArduSub's z runs from 0 to 1000, so a rover's 0 is full dive.
HANDED_BACK = 0x7FFF  # The axis goes back to the pilot's radio.


class Channel(NamedTuple):
    """In microseconds of pulse."""

    low: float
    trim: float
    high: float
    reversed: float

    def axis(self, effort: float) -> int:
        effort = -effort if self.reversed else effort
        pulse = self.trim + effort * (self.high - self.trim if effort > 0 else self.trim - self.low)
        axis = (2 * (pulse - self.low) / (self.high - self.low) - 1) * STICK_TRAVEL
        return round(axis) if effort else math.ceil(round(axis, 6))  # The autopilot rounds down.


CENTRED = Channel(1000, 1500, 2000, 0)


class Sticks:
    def __init__(self, driver: Listener, dialogues: Dialogues, autopilot: Autopilot) -> None:
        self._driver, self._dialogues, self._autopilot = driver, dialogues, autopilot
        self._values: dict[str, float] = {}
        self._reading: dict[str, Task] = {}
        self._unanswered = ""
        self._needs_reading = not (autopilot.dives or driver.options.centred_sticks)
        self.read_at = self.moved_at = -math.inf
        self.in_use = False
        """This lease has sent sticks, or follows a stop that could not be sure of them."""
        self.deflected = False

    @property
    def ready(self) -> bool:
        return self._channels() is not None

    @property
    def objection(self) -> str:
        """Why `drive` cannot be sent, and waiting would not help."""
        if self.ready:
            return ""
        if self._values.keys() >= set(self._needed()):
            return "the vehicle's RCn_TRIM is not within RCn_MIN to RCn_MAX; calibrate its radio"
        return self._unanswered and (
            f"the vehicle has not answered for {self._unanswered}, so its rest is unknown; "
            "if its trims are centred and nothing is reversed, set the option `centred_sticks`"
        )

    def depend_on(self, parameter: str) -> bool:
        return self._needs_reading and parameter in self._needed()

    def read_calibration(self) -> None:
        """Afresh, since another station may have changed it."""
        self.stop_reading()
        self._values, self._unanswered, self.read_at = {}, "", self._driver.now
        self._read_missing()

    @contextlib.contextmanager
    def changing(self, parameter: str) -> Iterator[None]:
        """It may be set although its echo is lost, so the old value is not used again."""
        matters = self.depend_on(parameter)
        self._values.pop(parameter, None)
        try:
            yield
        finally:
            if matters:
                self.read_calibration()

    def claim(self) -> None:
        """An earlier daemon may have left them deflected. With no radio, they never lapse."""
        if self.moved_at == -math.inf and not self.in_use:
            self.in_use = True
            if not self._driver.leased:
                self.read_calibration()

    def stop_reading(self) -> None:
        while self._reading:
            self._reading.popitem()[1].cancel()

    def note_parameter(self, name: str, value: float | None) -> None:
        """Whoever asked for it or changed it."""
        if value is None or not self.depend_on(name):
            return
        before, self._values[name] = self._channels(), value
        if self._reading:
            self._read_missing()
        if self.in_use and self._driver.leased and self._channels() not in (before, None):
            self._driver.write(self.rest())  # Rest is somewhere else now.

    def move(self, forward: float, turn: float, right: float = 0.0, down: float = 0.0) -> bytes:
        self.deflected = bool(forward or turn or right or down)
        self.moved_at, self.in_use = self._driver.now, True
        return self._frame(forward, turn, right, down)

    def rest(self) -> bytes:
        """Without the calibration, the sticks are handed back. That needs no trim."""
        return self._frame(0.0, 0.0)

    def _frame(self, forward: float, turn: float, right: float = 0.0, down: float = 0.0) -> bytes:
        if self._autopilot.dives:
            axes = {"x": CENTRED.axis(forward), "y": CENTRED.axis(right), "r": CENTRED.axis(turn)}
            axes["z"] = round(SUB_NEUTRAL_THROTTLE * (1 - down))
        elif channels := self._channels():
            axes = {"y": channels[0].axis(turn), "z": channels[1].axis(forward)}
        else:
            axes = {"y": HANDED_BACK, "z": HANDED_BACK}
        return self._autopilot.sticks(axes)

    def _limits_of_each(self) -> list[list[str]]:
        numbers = (round(self._values.get(name, usual)) for name, usual in CHANNEL_MAP.items())
        return [[f"RC{number}_{limit}" for limit in LIMITS] for number in numbers]

    def _needed(self) -> list[str]:
        return [*CHANNEL_MAP, *(name for names in self._limits_of_each() for name in names)]

    def _channels(self) -> list[Channel] | None:
        if not self._needs_reading:
            return [CENTRED, CENTRED]
        if not all(name in self._values for name in self._needed()):
            return None
        found = [Channel(*map(self._values.__getitem__, each)) for each in self._limits_of_each()]
        sound = all(each.low <= each.trim <= each.high and each.low < each.high for each in found)
        return found if sound else None

    def _read_missing(self) -> None:
        for name in self._needed() if self._needs_reading else ():
            if name not in self._values and name not in self._reading:
                self._reading[name] = self._driver.spawn(self._read(name), detached=True)

    async def _read(self, name: str) -> None:
        while name not in self._values and name in self._needed():
            try:
                await self._dialogues.read_parameter(self._autopilot, name)
            except TimedOut:
                self._unanswered = name
                if not self._driver.leased:
                    return
