"""Why a vehicle is not heard: silence, noise and a stranger each have another cure."""

import math

from gateway.control.receiver import Receiver

FALLEN_QUIET_S = 3.0
NOISE = "bytes arrive but none parse: check the baud rate and the serial format"
LATE = f"{NOISE}, and whether the replies take longer than reply_timeout"
STRANGER = "frames arrive, but not the ones that show this vehicle: check its type and its address"
UNANSWERED = "nothing answers: check the cable, the power, the baud rate and the address"
NOTHING = "nothing arrives: check the cable and the power"


class Hearing:
    """What has come since the port opened, or since the vehicle was last heard."""

    def __init__(self, receiver: Receiver) -> None:
        self._receiver = receiver
        self.begin()

    def begin(self) -> None:
        self._good, self._bad = self._receiver.frames, self._receiver.bad_frames
        self._input_at = -math.inf

    def note_heard(self) -> None:
        self.begin()
        self._good += 1  # The frame in hand has yet to be counted.

    def note_input(self, now: float) -> None:
        self._input_at = now

    def forget_input_before(self, time: float) -> None:
        """The half frame that a cut cable leaves is not noise."""
        if self._input_at < time:
            self._input_at = -math.inf

    @property
    def none_parse(self) -> bool:
        return self._receiver.frames == self._good

    def has_input(self, now: float) -> bool:
        return now - self._input_at <= FALLEN_QUIET_S

    def diagnosis(self, now: float) -> str:
        if not self.has_input(now):
            return UNANSWERED if self._receiver.replies.requests else NOTHING
        good, bad = self._receiver.frames - self._good, self._receiver.bad_frames - self._bad
        return STRANGER if good > bad else LATE if self._receiver.replies.requests else NOISE
