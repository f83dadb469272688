"""How old a topic's messages are, although the robot's clock need not agree with ours."""

from gateway import sdk

from .protocol import Reading, require_within

LATEST_STAMP_S = 2.0**34


class Dating:
    """One for each topic, since each may come from another computer."""

    def __init__(self, sim_time: bool) -> None:
        self._sim_time = sim_time
        self._by_stamp, self._by_sending = sdk.SourceClock(), sdk.SourceClock()
        self._last: float | None = None

    def age(self, reading: Reading, now: float) -> float | None:
        """None if it is not shown to be new. So is the first, since its stamp may be frozen."""
        require_within(LATEST_STAMP_S, stamp=reading.stamp, sent=reading.sent)
        if reading.stamp and not self._sim_time:
            age = self._by_stamp.age(reading.stamp, now)
        else:  # A middleware that does not say when it sent leaves only the arrival.
            age = self._by_sending.age(reading.sent or now, now)
        last, self._last = self._last, reading.stamp or reading.sent or now
        return None if last in (None, self._last) else age
