"""When the interlocks watch between commands, and what follows when one objects."""

from gateway.bus.events import Publisher
from gateway.control.chain import Chain
from gateway.control.motion import Motion
from gateway.control.states import State
from gateway.errors import Interlocked
from gateway.sdk.clock import Clock, Timer
from gateway.sdk.interlock import Proposal

PERIOD_S = 0.05


class Lookout:
    """It watches while the vehicle may be moving because of us, and while a lease is live."""

    def __init__(self, real_time: Clock, motion: Motion, chain: Chain, events: Publisher) -> None:
        self._real_time, self._motion, self._chain, self._events = real_time, motion, chain, events
        self._timer: Timer | None = None
        self._leased = False
        self._tripped = False
        """An interlock has objected since the last command."""
        self._only_protected = False
        """Nothing but protective commands has moved it since it last showed rest."""
        self.unbidden = False
        """It is seen to move, though nothing of ours should be moving it."""

    def note_lease(self, held: bool) -> None:
        self._leased = held
        self._begin()

    def note_command(self, granted: Proposal, state_before: State) -> None:
        if not self._chain.interlocks:
            return
        if granted.command.moves:
            harmless = self._only_protected or not state_before.may_move
            self._only_protected = harmless and granted.is_protective
        if self._timer and self._motion.state.may_move and not state_before.may_move:
            self._timer.cancel()  # The first look comes a whole period after motion begins.
            self._timer = None
        self._tripped = False
        try:
            self._chain.applied(granted)
        except Interlocked as fault:
            if not granted.is_protective:
                self._trip(fault)
        self._begin()

    def _begin(self) -> None:
        if self._timer is None and self._chain.interlocks:
            self._timer = self._real_time.every(PERIOD_S, self._look)

    def _look(self) -> None:
        motion = self._motion
        if not (self._leased or motion.state.may_move):
            assert self._timer is not None
            self._timer.cancel()
            self._timer, self.unbidden = None, False
            return
        live = [each for each in motion.active if each.command.moves]
        if live and all(each.is_protective for each in live):
            return  # A trip would end it.
        ours = motion.state.may_move and not self._only_protected
        # Most interlocks object to a vehicle at rest too, as when the second person has gone.
        self.unbidden = not ours and motion.stopper.is_seen_moving()
        if not (ours or self.unbidden):
            return
        try:
            self._chain.monitor()
        except Interlocked as fault:
            (self._report if motion.state is State.STOPPING else self._trip)(fault)

    def _trip(self, fault: Interlocked) -> None:
        self._tripped = True
        self._motion.halt("trip", str(fault), interlock=fault.details["interlock"])

    def _report(self, fault: Interlocked) -> None:
        """A stop is under way already, so the objection is news only if that is failing."""
        if self._motion.stopper.evidence.verdict == "moving" and not self._tripped:
            self._tripped = True
            event = {"event": "trip", "reason": str(fault), "interlock": fault.details["interlock"]}
            self._events.publish("safety", event)
