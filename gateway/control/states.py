"""Could this vehicle be moving because of us? The one answer, and all that can change it.

The worker follows this table, and so does the core while there is no worker.
"""

from enum import Enum, StrEnum, auto


class State(StrEnum):
    """A vehicle's `motion`."""

    IDLE = auto()  # The gateway has set nothing going, and claims nothing about the vehicle.
    COMMANDED = auto()  # Something that we sent may be moving it.
    STOPPING = auto()  # A stop is called for, and has not been shown to work. It is repeated.
    STOPPED = auto()  # The vehicle showed, after the stop, that it no longer drives itself.
    STOP_SENT = auto()  # The vehicle can show nothing. The stop has gone out several times.

    @property
    def may_move(self) -> bool:
        """Whoever takes the vehicle on next must stop it."""
        return self in (State.COMMANDED, State.STOPPING)


class Cause(Enum):
    MOVE = "a moving command"
    REST = "a setpoint of rest"
    STOP = "a stop"
    DECLINED = "the driver has no stop"
    SEEN_STOPPED = "evidence of rest"
    SENT_BLIND = "the last repeat, with no evidence to be had"
    SEEN_MOVING = "evidence of motion"
    SEEN_MOVING_LATCHED = "evidence of motion under an e-stop, or while a lost command may yet land"
    RECONNECT = "a reconnect"
    WORKER_LOST = "the loss of the worker"


# A pair that is not listed changes nothing. Three of those matter:
# - STOPPING has no way out by time: a stop is never given up.
# - STOPPING stays on REST: a client that lets go of the stick must not end a stop's repeats.
# - STOPPED stays on SEEN_MOVING: a plain stop does not fight a pilot who then takes over.
TRANSITIONS: dict[tuple[State, Cause], State] = {
    # A new decision replaces whatever came before, even a stop that has not been shown.
    **{(state, Cause.MOVE): State.COMMANDED for state in State},
    # An idle vehicle may have been set going by someone else, so a stop always goes out.
    **{(state, Cause.STOP): State.STOPPING for state in State},
    # We cannot tell what the vehicle makes of it, and it too must end in a stop.
    (State.IDLE, Cause.REST): State.COMMANDED,
    # A receiver or an aircraft is only listened to, so nothing can be owed to it.
    (State.STOPPING, Cause.DECLINED): State.IDLE,
    # Bytes written are not enough: only the vehicle can end a stop.
    (State.STOPPING, Cause.SEEN_STOPPED): State.STOPPED,
    # On a one-way link, several tries are all that can be done.
    (State.STOPPING, Cause.SENT_BLIND): State.STOP_SENT,
    # It could show something after all, such as a first pose at the end of a fade.
    (State.STOP_SENT, Cause.SEEN_STOPPED): State.STOPPED,
    (State.STOP_SENT, Cause.SEEN_MOVING): State.STOPPING,
    # Under an e-stop nobody may move it, a pilot included.
    (State.STOPPED, Cause.SEEN_MOVING_LATCHED): State.STOPPING,
    (State.STOP_SENT, Cause.SEEN_MOVING_LATCHED): State.STOPPING,
    # The tries may have gone into a link that was already dead.
    (State.STOP_SENT, Cause.RECONNECT): State.STOPPING,
    # Nobody is left to expire a setpoint or to watch an action.
    (State.COMMANDED, Cause.WORKER_LOST): State.STOPPING,
    # The next worker has seen nothing, so it claims nothing.
    (State.STOPPED, Cause.WORKER_LOST): State.IDLE,
    (State.STOP_SENT, Cause.WORKER_LOST): State.IDLE,
}


def after(state: State, cause: Cause) -> State:
    return TRANSITIONS.get((state, cause), state)
