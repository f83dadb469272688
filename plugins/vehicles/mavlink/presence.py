"""What a ground station does for as long as an operator is there, which means under a lease."""

import contextlib
import itertools
from collections import deque

from gateway.sdk import Failed, Task, TimedOut

from . import failsafe
from .autopilot import Autopilot
from .dialogues import Dialogues
from .listener import Listener
from .messages import BY_NAME, Fields
from .parameters import Parameters
from .protocol import GROUND_STATION, NO_AUTOPILOT, Order
from .sticks import Sticks

HEARTBEAT_S = 1.0
LOSSY_HEARTBEAT_S = 0.25
"""Two lost heartbeats a second apart would set off a sub's failsafe."""
LOSSY_FOR_S = 120.0
FIRST_COMPARISON_S = 0.5
"""By then the questions that begin a lease have left, so this one does not wait behind them."""
LATE_S = 0.3
RATE_CHECK_S = 5.0
STATE_ACTIVE = 4
GROUND_STATION_ID = ("SYSID_MYGCS", "MAV_GCS_SYSID")  # The older name, and the newer.
SUB_FAILSAFE_ONLY_WARNS = 1


class Presence:
    def __init__(
        self,
        driver: Listener,
        dialogues: Dialogues,
        autopilot: Autopilot,
        sticks: Sticks,
        values: Parameters,
    ) -> None:
        self._sticks, self._values = sticks, values
        every = failsafe.SUB_PARAMETERS if autopilot.dives else failsafe.ROVER_PARAMETERS
        self.parameters = every[1:]
        """To be read with each lease, beside those that it reads itself."""
        self.outcome: failsafe.Outcome | None = None
        self._driver, self._dialogues, self._autopilot = driver, dialogues, autopilot
        self._tasks: list[Task] = []
        self._warned: deque[str] = deque(maxlen=16)
        self.obeyed_system = 255
        """The system whose sticks and heartbeats count: ArduPilot's default until we read it."""
        self.piloting = False
        """This lease has commanded the vehicle, so no other pilot's sticks are in use."""

    def begin(self) -> None:
        """A lease began, or the link came back under one."""
        self._cancel()
        dialogues = (
            self._beat(),
            self._keep_position_rate(),
            self._read_failsafe(),
            self._compare_clocks(),
        )
        self._tasks = [self._driver.spawn(dialogue) for dialogue in dialogues]
        self._sticks.read_calibration()

    def end(self) -> None:
        self._cancel()
        self._warned.clear()
        self.piloting = self._sticks.in_use = False

    def note_parameter(self, fields: Fields) -> None:
        """Whoever asked for it or changed it."""
        name, value, driver = fields["param_id"], fields["param_value"], self._driver
        self._sticks.note_parameter(name, value)
        if value is None or name not in (failsafe.ENABLE, *GROUND_STATION_ID, *self.parameters):
            return
        if name in GROUND_STATION_ID:
            self.obeyed_system = round(value)
            if self.obeyed_system != driver.sender.system:
                self.warn(f"{self.why_ignored}; its failsafe does not watch the gateway either")
        enable, dives = self._values.get(failsafe.ENABLE), self._autopilot.dives
        is_off = enable == 0 or (dives and enable == SUB_FAILSAFE_ONLY_WARNS)
        if is_off and name == failsafe.ENABLE:
            self.warn(
                f"the vehicle's ground-station failsafe is off ({name} is {value:g}): "
                "if the link is lost, a goto or a mission carries on"
            )
        watches_us = self.obeyed_system == driver.sender.system
        outcome = self.outcome = failsafe.outcome(
            self._values.get, dives=dives, watches_us=watches_us
        )
        acts = outcome.action != "none" if outcome else None if enable is None else not is_off
        driver.report_failsafe(acts, outcome and outcome.action)
        known = all(self._values.get(each) is not None for each in self.parameters)
        if outcome and known and not outcome.expected:
            self.warn(f"the vehicle's own failsafe: {outcome.words}")

    @property
    def why_ignored(self) -> str:
        return (
            f"the vehicle takes sticks only from system {self.obeyed_system}, "
            f"and the option `own_system` is {self._driver.sender.system}"
        )

    def _cancel(self) -> None:
        self._sticks.stop_reading()
        while self._tasks:
            self._tasks.pop().cancel()

    def warn(self, message: str) -> None:
        """Once a lease."""
        if self._driver.leased and message not in self._warned:
            self._warned.append(message)
            self._driver.warn(message)

    async def _beat(self) -> None:
        driver = self._driver
        while True:
            frames = driver.sender.frame(
                "heartbeat", type=GROUND_STATION, autopilot=NO_AUTOPILOT,
                system_status=STATE_ACTIVE, mavlink_version=3,
            )  # fmt: skip
            driver.note_own_heartbeat(frames)
            # ArduSub has a second failsafe, which disarms it when sticks cease.
            if self._autopilot.dives and self.piloting and not self._sticks.deflected:
                frames += self._sticks.rest()
            driver.write(frames)
            hurried = self._autopilot.dives and driver.now - driver.lost_a_frame_at < LOSSY_FOR_S
            await driver.sleep(LOSSY_HEARTBEAT_S if hurried else HEARTBEAT_S)

    async def _compare_clocks(self) -> None:
        driver = self._driver
        await driver.sleep(FIRST_COMPARISON_S)
        for count in itertools.count():
            if driver.lateness > LATE_S or count < 2:
                driver.write(driver.ask_the_time())
            await driver.sleep(HEARTBEAT_S)

    async def _keep_position_rate(self) -> None:
        """A restart of the autopilot, or another ground station, can undo the request."""
        navigation, rate = self._driver.navigation, self._driver.options.position_rate
        order, position = Order.SET_MESSAGE_INTERVAL, BY_NAME["global_position_int"].id

        def request(attempt: int) -> bytes:
            return self._autopilot.order(order, position, round(1e6 / rate), attempt=attempt)

        while True:
            try:
                await self._dialogues.order(order, request, f"a position rate of {rate:g} Hz")
            except Failed as error:
                self.warn(f"`pose` may come slowly: {error}")
            while True:
                before = navigation.reports
                await self._driver.sleep(RATE_CHECK_S)
                if navigation.reports - before < rate * RATE_CHECK_S / 2:
                    break

    async def _read_failsafe(self) -> None:
        try:
            await self._dialogues.read_parameter(self._autopilot, failsafe.ENABLE)
        except TimedOut:
            self.warn(
                f"the vehicle's ground-station failsafe may be off: {failsafe.ENABLE} was not read"
            )
        for name in GROUND_STATION_ID:
            with contextlib.suppress(TimedOut):
                await self._dialogues.read_parameter(self._autopilot, name)
                return
