"""What a stop sends, in any mode and over a link that loses frames."""

import math

from gateway.sdk import StopOrder, Timer

from .autopilot import Autopilot
from .dialogues import Dialogues
from .evidence import SETTLED_FOR_S, SLOW_M_S, Witness
from .headway import STEADY_M_S
from .listener import Listener
from .messages import BY_NAME
from .protocol import FORCE, Order
from .sticks import Sticks

REPEAT_S = 0.1
REST_REPEATS_S = (0.3, 0.4, 0.5, 0.7, 0.9, 1.2)
QUESTION = "FS_GCS_ENABLE"
"""Every ArduPilot has it, and reading it tells no failsafe that an operator is there."""
# Sticks do tell it that. Without a lease they go out for this long, and then this many times more.
STICKS_FOR_S = 1.0
LATER_STICKS = 5
LATELY_S = 5.0  # Longer than a worker takes to leave.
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
        sticks = self._sticks
        just_used = sticks.deflected or self._began - sticks.moved_at < STICKS_FOR_S
        sticks.deflected = False
        self._send(StopOrder(self._began, emergency, frozenset(["drive"] * just_used)), b"")

    def repeat(self, stop: StopOrder) -> None:
        self._send(stop, self._autopilot.read_parameter(QUESTION) + self._ask_for_reports())

    def neutral(self, *, with_sticks: bool | None = None) -> bytes:
        """Both ways of asking for rest, since the mode may have changed since we last heard it."""
        autopilot = self._autopilot
        if with_sticks is None:
            with_sticks = self._sticks_in_use
        if autopilot.mode == "guided":
            return autopilot.velocity() + (self._sticks.rest() if with_sticks else b"")
        return (self._sticks.rest() if with_sticks else b"") + autopilot.velocity()

    def end_mission(self) -> bytes:
        """A change of mode, if a plain stop needs one."""
        return self._hold(self._driver.now) if self._must_end_mission() else b""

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
            escaping = self.witness.escaping and not emergency
            lately = self._driver.now - self._sticks.moved_at < LATELY_S
            with_sticks = self._sticks_in_use or lately or (autopilot.dives and emergency)
            frames = self.neutral(with_sticks=with_sticks and not escaping)
            if emergency or not autopilot.dives or self._must_end_mission():
                frames += autopilot.set_mode(self._family.hold_mode)
                # After the hold, which stands if this is refused.
                if (mode := self.witness.hold_mode(self._driver.now)) != self._family.hold_mode:
                    frames += autopilot.set_mode(mode)
            if emergency and self._driver.options.estop_disarms:
                frames += autopilot.order(Order.ARM_DISARM, 0, FORCE)
        return frames

    def _send(self, stop: StopOrder, question: bytes) -> None:
        self._sent_at = self._driver.now
        if "drive" in stop.commands:
            self._sticks.claim()
        frames = self.neutral(with_sticks=self._needs_sticks(stop) and self._may_send_sticks())
        if self._needs_hold(stop):
            frames += self._hold(stop.since)
        if stop.hard and self._driver.options.estop_disarms:
            frames += self._autopilot.order(Order.ARM_DISARM, 0, FORCE)
            self._dialogues.note_sent(Order.ARM_DISARM)
        self._driver.write(frames + question)

    def _hold(self, since: float) -> bytes:
        self._dialogues.note_sent(Order.SET_MODE)
        return self._autopilot.set_mode(self.witness.hold_mode(since))

    def _ask_for_reports(self) -> bytes:
        """A sub sends no position until it is asked, and a stop needs no lease."""
        now, autopilot, frames = self._driver.now, self._autopilot, b""
        last_seen = {"global_position_int": self._driver.navigation.posed_at}
        last_seen |= {"rc_channels": self.witness.sticks_seen_at} if autopilot.dives else {}
        interval_us = round(1e6 / self._driver.options.position_rate)
        for name in [name for name, at in last_seen.items() if now - at > FRESH_S]:
            frames += autopilot.order(Order.SET_MESSAGE_INTERVAL, BY_NAME[name].id, interval_us)
            self._dialogues.note_sent(Order.SET_MESSAGE_INTERVAL)
        return frames

    @property
    def _sticks_in_use(self) -> bool:
        return self._driver.leased and (self._autopilot.dives or self._sticks.in_use)

    def _needs_sticks(self, stop: StopOrder) -> bool:
        """Without a lease, sticks would arm the vehicle's failsafe, and their end set it off."""
        autopilot, ours = self._autopilot, "drive" in stop.commands
        if self._driver.leased:
            return ours or self._sticks_in_use
        if self.witness.escaping:
            return False
        if ours and self._sticks.moved_at > -math.inf:
            return True
        if autopilot.dives:
            return self.witness.piloted
        unseen = self._driver.navigation.headway.speed(self._driver.now) is None
        obeys = autopilot.armed and autopilot.mode in self._family.stick_modes
        return ours and obeys and (unseen or bool(self.witness.driving))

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
            held = autopilot.mode == witness.hold_mode(stop.since) and witness.heard_since(
                stop.since
            )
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
        sticks = self._sticks
        centred = (sticks.in_use or "drive" in stop.commands) and (
            sticks.ready or now - sticks.read_at < FRESH_S
        )
        if autopilot.mode in self._family.stick_modes and not centred:
            return bool(self.witness.driving) or (speed is None and now - stop.since > FRESH_S)
        delivered_at = self.witness.delivered_at(stop.since)
        if delivered_at is None or self.witness.evidence(stop).verdict != "moving":
            return False
        gain = headway.gain(delivered_at + SETTLED_FOR_S, SETTLED_FOR_S) or 0.0
        return now > delivered_at + 2 * SETTLED_FOR_S and gain > -STEADY_M_S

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
