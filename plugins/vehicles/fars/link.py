"""One end of the half-duplex line: whose turn it is, and the `CE` recovery."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from enum import IntEnum

from gateway.sdk import Skipped, Station, Timer

from . import protocol
from .messages import MessageLog
from .protocol import Message, Side

# The report gives no timing for the line and no bound on CE, so these are our own.
TURNAROUND_S = 2 * protocol.BYTE_S
REPLY_WINDOW_S = 0.2
"""CE can only mean the last message, so each message leaves the peer time to send one."""
TURN_WITHIN_S = protocol.longest_frame_s("receiver") + 2 * REPLY_WINDOW_S
"""On a sound line, a message waits no longer than this for its turn."""
MAX_RECOVERIES = 3
NOISE_FORGOTTEN_S = 2.0
PERISHABLE = {"BA", "UD", "TR", "DR", "SV"}
PERISHES_AFTER_S = 2.0
"""Any later, a repeat could part the next docking, or pass for the answer to the next SI."""


class Rank(IntEnum):
    URGENT = 0
    RECOVERY = 1
    ORDINARY = 2


@dataclass
class Outgoing:
    message: Message
    rank: Rank
    stop: bool = False
    latest: float = math.inf
    """When it goes out even if the peer seems to be talking."""
    sent: bool = False


class _CarrierSense(protocol.MessageFraming):
    """The framing is the only part of a plugin that sees a frame while it is still arriving."""

    def __init__(self, sensed: Callable[[bool], None]) -> None:
        self._sensed = sensed

    def cut(self, data: bytes, start: int) -> tuple[int, bytes | Skipped] | None:
        piece = super().cut(data, start)
        self._sensed(piece is None or isinstance(piece[1], Skipped))
        return piece


class Link:
    """Hands `deliver` each message that the peer may send, except CE, which it deals with."""

    def __init__(
        self,
        end: Station,
        peer: Side,
        deliver: Callable[[Message], None],
        warn: Callable[[str], None],
        awaited: Callable[[Message], bool] = lambda _: True,
    ) -> None:
        """A message that is not `awaited` is logged, but changes no telemetry."""
        self._awaited, self.log = awaited, MessageLog(end)
        self._end, self._peer, self._deliver, self._warn = end, peer, deliver, warn
        self._queue: list[Outgoing] = []
        self._last: Message | None = None
        self._last_at = -math.inf
        self._repeats = self._complaints = 0
        self._carrier_until = self._sending_until = self._turn_at = self._noise_at = -math.inf
        self._timer: Timer | None = None
        self.framing = _CarrierSense(self._sense)
        self.ended_at: dict[str, float] = {}
        """When the last byte of each command last left."""
        self.complaints_sent = 0
        self.on_repeat: Callable[[Message], None] = lambda _: None

    def send(self, message: Message, *, stop: bool = False) -> Outgoing:
        """Send it at our next turn, unless the same is already waiting for that."""
        outgoing = Outgoing(message, Rank.ORDINARY, stop)
        return next((each for each in self._queue if each == outgoing), None) or self._put(outgoing)

    def interrupt(self, command: str, *, stop: bool = False) -> Outgoing:
        """Drop all that waits but a stop, and send this once any frame on the line has ended."""
        self._queue = [waiting for waiting in self._queue if waiting.stop and not stop]
        self._last = None
        latest = self._end.now + protocol.longest_frame_s(self._peer)
        return self._put(Outgoing(Message(command), Rank.URGENT, stop, latest))

    @property
    def idle(self) -> bool:
        return not self._queue

    @property
    def sending_for_s(self) -> float:
        return max(0.0, self._sending_until - self._end.now)

    def withdraw(self, commands: Collection[str]) -> None:
        """These are out of date: neither send them nor repeat them."""
        self._queue = [each for each in self._queue if each.message.command not in commands]
        if self._last and self._last.command in commands:
            self._last = None

    def on_frame(self, frame: bytes) -> None:
        message = protocol.decode(frame)
        allowed = message.command in protocol.SENT_BY[self._peer]
        self.log.add(self._peer, message, publish=allowed and self._awaited(message))
        if not allowed:
            self._warn(f"ignored {message}, which a {self._peer} may not send")
            return
        self._turn_at = self._end.now + TURNAROUND_S
        # After a good frame, CE for the noise ahead of it would only get that frame twice.
        self.withdraw({"CE"})
        if message.command == "CE":
            self._repeat()
        else:
            self._complaints = 0
            self._deliver(message)
        self._pump()

    def on_bad_frame(self) -> None:
        now = self._end.now
        if now - self._noise_at > NOISE_FORGOTTEN_S:
            self._complaints = 0
        self._noise_at = now
        if any(waiting.message.command == "CE" for waiting in self._queue):
            return  # One damaged message can be cut into several bad pieces.
        self._complaints += 1
        self.log.add(self._peer, None, publish=False)
        if self._complaints <= MAX_RECOVERIES:
            self._turn_at = now + TURNAROUND_S
            self._put(Outgoing(Message("CE"), Rank.RECOVERY))
        elif self._complaints == MAX_RECOVERIES + 1:
            self._warn(f"the {self._peer} is still garbled after {MAX_RECOVERIES} CE; gave up")

    def _repeat(self) -> None:
        last = self._last
        if last is None or any(waiting.message is last for waiting in self._queue):
            return
        if last.command in PERISHABLE and self._end.now - self._last_at > PERISHES_AFTER_S:
            return
        self._repeats += 1
        if self._repeats <= MAX_RECOVERIES:
            self.on_repeat(last)
            self._put(Outgoing(last, Rank.RECOVERY))
        elif self._repeats == MAX_RECOVERIES + 1:
            self._warn(f"the {self._peer} cannot read {last} after {MAX_RECOVERIES} repeats")

    def _sense(self, carrier: bool) -> None:
        self._carrier_until = self._end.now + protocol.GAP_S if carrier else -math.inf

    def _put(self, outgoing: Outgoing) -> Outgoing:
        self._queue.append(outgoing)
        self._queue.sort(key=lambda waiting: waiting.rank)
        self._pump()
        return outgoing

    def _pump(self) -> None:
        if self._timer:
            self._timer.cancel()
        while self._queue:
            head = self._queue[0]
            if head.rank is Rank.URGENT:
                due = min(self._carrier_until, head.latest)
            else:
                due = max(self._carrier_until, self._sending_until, self._turn_at)
            if (wait := due - self._end.now) > 1e-6:
                self._timer = self._end.after(wait, self._pump, detached=True)
                return
            self._transmit(self._queue.pop(0))

    def _transmit(self, outgoing: Outgoing) -> None:
        message, frame = outgoing.message, protocol.encode(outgoing.message)
        self._sending_until = max(self._end.now, self._sending_until) + len(frame) * protocol.BYTE_S
        self._turn_at = self._sending_until + REPLY_WINDOW_S
        self.ended_at[message.command] = self._sending_until
        if message.command == "CE":
            self.complaints_sent += 1
        elif outgoing.rank is not Rank.RECOVERY:
            self._last, self._last_at, self._repeats = message, self._sending_until, 0
        outgoing.sent = True
        self._end.write(frame, stop=outgoing.stop)
        self.log.add("station" if self._peer == "receiver" else "receiver", message)
