"""What a stop sends, in any mode and over a link that loses frames."""

import math

from gateway.sdk import StopOrder, Timer

from .autopilot import Autopilot
from .dialogues import Dialogues
from .evidence import SETTLED_FOR_S, SLOW_M_S, Witness
from .headway import STEADY_M_S
from .listener import Listener
from .protocol import FORCE, Order
from .sticks import Sticks

REPEAT_S = 0.1
REST_REPEATS_S = (0.3, 0.4, 0.5, 0.7, 0.9, 1.2)
QUESTION = "FS_GCS_ENABLE"
"""Every ArduPilot has it, and reading it tells no failsafe that an operator is there."""
# Sticks do tell it that. Without a lease they go out for this long, and then this many times more.
STICKS_FOR_S = 1.0
LATER_STICKS = 5
# From 2 m/s ArduRover stops in 2.7 m on zero velocity, but coasts 3.8 m in hold.
BRAKE_FOR_S = 3.0
FRESH_S = 1.5


class Halt:
    def __init__(
        self, driver: Listener, dialogues: Dialogues, autopilot: Autopilot, sticks: Sticks
    ) -> None:
        assert autopilot.family
        self._driver, self._dialogues, self._sticks = driver, dialogues, sticks
        self._autopilot, self._family = autopilot, autopilot.family
        self._rest_timers: list[Timer] = []
        self._began = self._sent_at = self._sticks_at = -math.inf
        self._later_sticks = 0
        self.witness = Witness(driver, autopilot)

    @property
    def under_way(self) -> bool:
        """A stop is being repeated, or was until a moment ago."""
        return self._driver.now - self._sent_at <= 5 * REPEAT_S

    def begin(self, *, emergency: bool) -> None:
        self._began, self._later_sticks = self._driver.now, LATER_STICKS
        self._sticks.deflected = False
        self._send(StopOrder(self._began, emergency, frozenset()), b"")

    def repeat(self, stop: StopOrder) -> None:
        self._send(stop, self._autopilot.read_parameter(QUESTION))

    def neutral(self, *, with_sticks: bool = True) -> bytes:
        """Both ways of asking for rest, since the mode may have changed since we last heard it."""
        autopilot = self._autopilot
        with_sticks = with_sticks and (autopilot.dives or self._sticks.ours)
        if autopilot.mode == "guided":
            return autopilot.velocity() + (self._sticks.rest() if with_sticks else b"")
        return (self._sticks.rest() if with_sticks else b"") + autopilot.velocity()

    def end_mission(self) -> bytes:
        """A change of mode, if a plain stop needs one."""
        return self._hold() if self._must_end_mission() else b""

    def keep_at_rest(self) -> None:
        """A setpoint of zero has gone out once. Repeat it, unless another comes first."""
        self.allow_motion()
        driver = self._driver
        self._rest_timers = [
            driver.after(delay, lambda: driver.write(self.neutral())) for delay in REST_REPEATS_S
        ]

    def allow_motion(self) -> None:
        while self._rest_timers:
            self._rest_timers.pop().cancel()

    def blind_stop(self) -> bytes:
        """For a sender that cannot see the mode. Changes nothing.

        A rover is always held. A sub may by then be surfacing, so it is held only if it must be.
        """
        autopilot, emergency = self._autopilot, self._driver.estopped
        with autopilot.sender.off_the_record():
            frames = self.neutral()
            if emergency or not autopilot.dives or self._must_end_mission():
                frames += autopilot.set_mode(self._family.hold_mode)
            if emergency and self._driver.options.estop_disarms:
                frames += autopilot.order(Order.ARM_DISARM, 0, FORCE)
        return frames

    def _send(self, stop: StopOrder, question: bytes) -> None:
        self._sent_at = self._driver.now
        if "drive" in stop.commands:
            self._sticks.claim()
        frames = self.neutral(with_sticks=self._may_send_sticks())
        if self._needs_hold(stop):
            frames += self._hold()
        if stop.hard and self._driver.options.estop_disarms:
            frames += self._autopilot.order(Order.ARM_DISARM, 0, FORCE)
            self._dialogues.note_sent(Order.ARM_DISARM)
        self._driver.write(frames + question)

    def _hold(self) -> bytes:
        self._dialogues.note_sent(Order.SET_MODE)
        return self._autopilot.set_mode(self._family.hold_mode)

    def _may_send_sticks(self) -> bool:
        now = self._driver.now
        if not (self._driver.leased or now - self._began <= STICKS_FOR_S):
            # The few that are left are kept for when the vehicle is hearing us.
            if not (self._later_sticks and self.witness.answered_at > self._sticks_at):
                return False
            self._later_sticks -= 1
        self._sticks_at = now
        return True

    def _needs_hold(self, stop: StopOrder) -> bool:
        autopilot, witness = self._autopilot, self.witness
        if stop.hard:
            held = autopilot.mode == self._family.hold_mode and witness.heard_since(stop.since)
            return not (held or self._braking(stop))
        return self._must_end_mission() or (not autopilot.dives and self._disobeys(stop))

    def _must_end_mission(self) -> bool:
        autopilot = self._autopilot
        # Since its last heartbeat a sub may have begun to surface, which holding would end.
        unseen = autopilot.dives and self._driver.now - autopilot.heard_at > FRESH_S
        return self.witness.may_drive_itself and not (unseen or self.witness.escaping)

    def _disobeys(self, stop: StopOrder) -> bool:
        """Asking a rover or a boat for rest cannot work, or has not."""
        autopilot, now, headway = self._autopilot, self._driver.now, self._driver.navigation.headway
        speed = headway.speed(now)
        if not autopilot.armed or autopilot.mode in self._family.resting_modes:
            return False
        centred = self._sticks.ours and self._sticks.can_centre
        if autopilot.mode in self._family.stick_modes and not centred:
            return now - stop.since > FRESH_S if speed is None else speed > SLOW_M_S
        delivered_at = self.witness.delivered_at(stop.since)
        if delivered_at is None or speed is None or self.witness.evidence(stop).verdict != "moving":
            return False
        gain = headway.gain(delivered_at + SETTLED_FOR_S, SETTLED_FOR_S)
        return gain is not None and gain > -STEADY_M_S

    def _braking(self, stop: StopOrder) -> bool:
        now, navigation = self._driver.now, self._driver.navigation
        return (
            not self._driver.options.estop_disarms
            and now < stop.since + BRAKE_FOR_S
            and self._autopilot.mode == "guided"
            and not self.witness.may_drive_itself
            and navigation.has_fix(now, FRESH_S)
            and (navigation.pose.speed or 0.0) > SLOW_M_S
        )
