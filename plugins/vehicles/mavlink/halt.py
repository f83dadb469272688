"""Stopping in any mode, over a link that loses frames."""

import copy
import math

from gateway.sdk import Timer

from .autopilot import Autopilot
from .dialogues import Dialogues
from .listener import Listener
from .protocol import FORCE, Order, Sender

REPEAT_S = 0.1
REPEAT_FOR_S = 1.0
INSIST_S = 0.5  # After that, for as long as no heartbeat shows that it has worked.
GIVE_UP_S = 10.0  # Sticks count as a ground station's presence, so they cannot go on for ever.
AFTER_REST_S = 0.3
ROUND_TRIP_S = 0.5  # A heartbeat sooner than this may be older than our frame.
# From 2 m/s ArduRover stops in 2.7 m on zero velocity, but coasts 3.8 m in hold.
BRAKE_FOR_S = 3.0
BRAKED_M_S = 0.2
SPEED_FRESH_S = 1.5


class Halt:
    """One stop at a time, repeated until it is seen to hold or a new command moves the vehicle."""

    def __init__(self, driver: Listener, dialogues: Dialogues, autopilot: Autopilot) -> None:
        assert autopilot.family
        self._driver, self._dialogues = driver, dialogues
        self._autopilot, self._family = autopilot, autopilot.family
        self._timer: Timer | None = None
        self._began = self._brake_until = self._mission_asked_at = -math.inf
        self._ends_missions = self._holds = self._disarms = False

    def begin(self, *, emergency: bool) -> None:
        now = self._driver.now
        if not self._holds:  # A second e-stop does not put off the first one's hold.
            self._brake_until = now + BRAKE_FOR_S
        self.end()
        self._began, self._ends_missions, self._holds = now, True, emergency
        self._disarms = emergency and self._driver.options.estop_disarms
        self._send(REPEAT_S)

    def keep_at_rest(self) -> None:
        """A setpoint of zero has gone out once. Repeat it, unless another comes first."""
        if not self._ends_missions:
            self.end()
            self._began = self._driver.now + AFTER_REST_S
            self._timer = self._driver.after(AFTER_REST_S, self._repeat)

    def end(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None
            self._ends_missions = self._holds = self._disarms = False

    def allow_arming(self) -> None:
        self._disarms = False

    def allow_mode(self) -> bool:
        """Leave the mode to a client, but go on asking for rest. True if it was not yet safe."""
        unfinished = self._ends_missions and self._needs_hold()
        self._ends_missions = self._holds = False
        return unfinished

    def note_mode_asked(self, mode: str) -> None:
        if self._family.drives_itself(mode):
            self._mission_asked_at = self._driver.now

    def blind_stop(self) -> bytes:
        """For a sender that cannot see the mode, and so must always hold. Changes nothing."""
        autopilot = copy.copy(self._autopilot)
        us = autopilot.sender
        autopilot.sender = Sender(us.system, us.component, us.marker)
        emergency = self._driver.estopped
        frames = autopilot.neutral()
        if emergency or not self._saving_itself():
            frames += autopilot.set_mode(self._family.hold_mode)
        if emergency and self._driver.options.estop_disarms:
            frames += autopilot.order(Order.ARM_DISARM, 0, FORCE)
        return frames

    def _send(self, again_in: float) -> None:
        autopilot = self._autopilot
        frames = autopilot.neutral()
        if self._needs_hold() and not self._braking():
            frames += autopilot.set_mode(self._family.hold_mode)
            self._dialogues.note_sent(Order.SET_MODE)
        if self._disarms:
            frames += autopilot.order(Order.ARM_DISARM, 0, FORCE)
            self._dialogues.note_sent(Order.ARM_DISARM)
        self._driver.write(frames, stop=self._ends_missions)
        self._timer = self._driver.after(again_in, self._repeat)

    def _repeat(self) -> None:
        elapsed = self._driver.now - self._began
        if elapsed < REPEAT_FOR_S:
            self._send(REPEAT_S)
        elif not (doubt := self._doubt()):
            self.end()
        elif elapsed < GIVE_UP_S:
            self._send(REPEAT_S if self._braking() else INSIST_S)
        else:
            self.end()
            self._driver.warn(f"the stop is not confirmed after {GIVE_UP_S:g} s: {doubt}")

    def _doubt(self) -> str:
        """Why the stop may not have worked; empty once it is known to have."""
        if self._ends_missions and not self._heard_since(self._began):
            return "the autopilot has not been heard"
        if self._needs_hold():
            return f"the vehicle is still in {self._autopilot.mode}"
        return "the vehicle is still armed" if self._disarms and self._autopilot.armed else ""

    def _needs_hold(self) -> bool:
        if self._holds:
            held = self._autopilot.mode == self._family.hold_mode
            return not (held and self._heard_since(self._began))
        return self._ends_missions and self._may_drive_itself() and not self._saving_itself()

    def _may_drive_itself(self) -> bool:
        unconfirmed = not self._heard_since(self._mission_asked_at)
        return unconfirmed or self._family.drives_itself(self._autopilot.mode)

    def _saving_itself(self) -> bool:
        """A sub's failsafe, for a leak perhaps, is bringing it up. Only an e-stop ends that."""
        autopilot = self._autopilot
        return autopilot.mode == "surface" and autopilot.state in ("critical", "emergency")

    def _braking(self) -> bool:
        now, navigation = self._driver.now, self._driver.navigation
        return (
            self._holds
            and not self._disarms
            and now < self._brake_until
            and self._autopilot.mode == "guided"
            and not self._may_drive_itself()
            and navigation.has_fix(now, SPEED_FRESH_S)
            and (navigation.pose.speed or 0.0) > BRAKED_M_S
        )

    def _heard_since(self, time: float) -> bool:
        return self._autopilot.heard_at > time + ROUND_TRIP_S
