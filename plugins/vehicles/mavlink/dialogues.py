"""The command and parameter protocols: send, await the answer, retry."""

import contextlib
import math
import struct
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

from gateway.sdk import Failed, Job, TimedOut, Turns

from .autopilot import Autopilot
from .listener import Listener
from .messages import BY_NAME, Fields
from .protocol import Order, Result

IN_PROGRESS_WAIT_S = 3.0  # As MAVSDK.
GROUND_SPEED = 1  # SPEED_TYPE
REASON_WAIT_S = 0.5  # The reason for a refusal follows it, as a text.
MORE_REASONS_WAIT_S = 0.05
_RESULTS = {result.value: result.name.lower().replace("_", " ") for result in Result}


class Declined(Failed):
    """The autopilot answered a command, with something other than `ACCEPTED`."""

    def __init__(self, message: str, result: int) -> None:
        super().__init__(message)
        self.result = result


@dataclass
class _Lane:
    """An acknowledgement names only the command's number, so each number has one user at a time."""

    turns: Turns = field(default_factory=Turns)
    unanswered: int = 0
    sent_at: float = -math.inf


class Dialogues:
    def __init__(self, driver: Listener) -> None:
        self._driver = driver
        self._timeout, self._tries = driver.options.ack_timeout, 1 + driver.options.retries
        self._lanes: defaultdict[int, _Lane] = defaultdict(_Lane)

    def note_sent(self, order: Order) -> None:
        """One more acknowledgement with this number is on its way."""
        lane, now = self._lanes[order], self._driver.now
        lane.unanswered = lane.unanswered + 1 if now - lane.sent_at < self._timeout else 1
        lane.sent_at = now

    def note_ack(self, ack: Fields) -> None:
        us = self._driver.sender
        lane = self._lanes.get(ack["command"])
        for_us = ack["target_system"] in (0, us.system)
        if lane and for_us and ack["target_component"] in (0, us.component):
            if ack["result"] != Result.IN_PROGRESS:
                lane.unanswered = max(0, lane.unanswered - 1)
            self._driver.deliver(ack)

    async def order(
        self,
        order: Order,
        frame: Callable[[int], bytes],
        what: str,
        job: Job | None = None,
    ) -> None:
        """Return once it is accepted. Raises `Failed`, in the autopilot's words, or `TimedOut`."""
        driver, lane = self._driver, self._lanes[order]

        def attempt(number: int) -> bytes:
            self.note_sent(order)
            return frame(number)

        def is_ack(message: Fields) -> bool:
            return message.get("command") == order

        async with lane.turns:
            # The answer to a cancelled command or to a stop must not pass for the answer to this.
            if (left := lane.sent_at + self._timeout - driver.now) > 0:
                with contextlib.suppress(TimedOut):
                    await driver.until(lambda: not lane.unanswered, left)
            began, awaited = driver.now, f"the autopilot's answer to {what}"
            ack = await driver.ask(attempt, is_ack, self._timeout, self._tries, awaited)
            while ack["result"] == Result.IN_PROGRESS:
                if job:
                    job.accepted("in progress")
                    job.progress(ack["progress"] / 100 if ack["progress"] <= 100 else None)
                ack = await driver.expect(is_ack, IN_PROGRESS_WAIT_S, f"the end of {what}")
            if ack["result"] != Result.ACCEPTED:
                result = _RESULTS.get(ack["result"], f"result {ack['result']}")
                unsupported = ack["result"] == Result.UNSUPPORTED  # No text follows that.
                words = "" if unsupported else await self._reasons(began)
                raise Declined(f"the autopilot refused {what} ({result}){words}", ack["result"])
        if job:
            job.accepted()

    def speed_frame(self, autopilot: Autopilot, speed: float, attempt: int = 0) -> bytes:
        return autopilot.order(Order.CHANGE_SPEED, GROUND_SPEED, speed, -1, attempt=attempt)

    async def change_speed(self, autopilot: Autopilot, speed: float) -> None:
        await self.order(
            Order.CHANGE_SPEED, lambda n: self.speed_frame(autopilot, speed, n), "the speed"
        )

    def ask_for_stream(self, autopilot: Autopilot, name: str, period: float) -> None:
        """Once, with no wait: the stream itself shows whether it was heard."""
        order = Order.SET_MESSAGE_INTERVAL
        self._driver.write(autopilot.order(order, BY_NAME[name].id, period * 1e6))
        self.note_sent(order)

    async def request(self, autopilot: Autopilot, name: str) -> Fields:
        driver, order = self._driver, Order.REQUEST_MESSAGE
        before = driver.heard_last.get(name)

        def frame(attempt: int) -> bytes:
            return autopilot.order(order, BY_NAME[name].id, attempt=attempt)

        for _ in range(self._tries):
            await self.order(order, frame, f"to send {name}")
            with contextlib.suppress(TimedOut):
                await driver.until(lambda: driver.heard_last.get(name) is not before, self._timeout)
                message, payload = driver.heard_last[name]
                return message.decode(payload)
        raise TimedOut(f"the autopilot agreed to send {name}, and it did not come")

    async def read_parameter(self, autopilot: Autopilot, name: str) -> float | None:
        answer = await self._driver.ask(
            lambda _: autopilot.read_parameter(name),
            lambda message: message.get("param_id") == name,
            self._timeout,
            self._tries,
            f"the parameter {name}, which may not exist,",
        )
        return shortest(answer["param_value"])

    async def write_parameter(self, autopilot: Autopilot, name: str, value: float) -> float | None:
        """The only acknowledgement is the new value; any other may be an older answer."""
        wanted = float32(value)
        seen: list[float | None] = []

        def is_echo(message: Fields) -> bool:
            if message.get("param_id") != name:
                return False
            seen[:] = [message["param_value"]]
            return seen == [wanted]

        began = self._driver.now
        try:
            await self._driver.ask(
                lambda _: autopilot.write_parameter(name, value),
                is_echo,
                self._timeout,
                self._tries,
                f"the parameter {name}, which may not exist,",
            )
        except TimedOut:
            if not seen:
                raise
            words = await self._reasons(began)
            raise Failed(f"the autopilot has {name} at {shortest(seen[0])}{words}") from None
        return shortest(wanted)

    async def _reasons(self, since: float) -> str:
        driver = self._driver
        with contextlib.suppress(TimedOut):
            await driver.until(lambda: driver.texts.complaints_since(since), REASON_WAIT_S)
            await driver.sleep(MORE_REASONS_WAIT_S)
        complaints = driver.texts.complaints_since(since)
        return ": " + "; ".join(complaints) if complaints else ""


def float32(value: float) -> float:
    return float(struct.unpack("f", struct.pack("f", value))[0])


def shortest(value: float | None) -> float | None:
    """The 0.1 that was meant, not the 0.10000000149 that the wire carries."""
    if value is None or value.is_integer():
        return value
    rounded = (float(f"{value:.{digits}g}") for digits in range(1, 10))
    return next(number for number in rounded if float32(number) == value)
