"""One vehicle under the real control code, what can happen to it, and what the rules then demand.

The expectations come from the steps taken and from the simulator, never from the gateway's state.
"""

import contextlib
import math

from gateway.errors import RequestError

TIMEOUT_S = 0.5
TTL_S = 2.0
STEP_S = 0.05
FADE_S = 2.5
CREEP_M_S = 0.1
STEPS = (
    "acquire", "move", "stop", "estop", "reset", "late_reset", "take_over", "expire", "fade",
    "lose_link", "kill_worker", "restart",
)  # fmt: skip
RARER_STEPS = ("release", "lapse", "estop_with_no_worker", "black_out", "stall", "rest", "settle")


class Broken(AssertionError):
    pass


def require(holds, rule):
    if not holds:
        raise Broken(rule)


def ends_a_coast(simulator):
    """With no power on, and too slow for a real vehicle's sensors to tell from rest."""
    if guidance := getattr(simulator, "guidance", None):
        driven = guidance.armed and (guidance.goal or any(guidance.sticks))
        return not driven and abs(guidance.rover.speed) < CREEP_M_S
    ship = getattr(simulator, "ship", None)
    return ship and ship.helm.mode == "floating" and abs(ship.hull.speed) * 0.3048 < CREEP_M_S


class World:
    def __init__(self, kit):
        self.kit = kit
        self.rig = rig = kit.make_rig(on_lease_lost="stop", format=2)
        rig.disk.delay = 0.01
        self._streams = rig.driver.commands[kit.motion[0]].kind == "setpoint"
        self.held = self.latched = self._blind = False
        self.plugged = True
        self.may_move_until = self.good_from = self._streamed_at = -math.inf
        self._barred = False
        self._latch_seen = None
        """What the sender of a reset that is still in the network saw."""
        self._estopped_since = False

    def step(self, name):
        getattr(self, name)()
        self.run(STEP_S)

    def run(self, seconds):
        self.rig.clock.advance(self.rig.now + seconds, pause=self.check)
        self.check()

    def check(self):
        rig = self.rig
        # A vehicle that can show nothing may miss every copy of a stop, and nobody can know.
        self._blind = self._blind or rig.motion_state == "stop_sent"
        if rig.simulator.moving:
            claimed = rig.motion_state == "stopped" and not ends_a_coast(rig.simulator)
            require(not claimed, "rule 3: it moves, and is said to have stopped")
            require(
                rig.motion_state != "idle" or self._blind,
                "rule 3: it moves, and is said to be idle",
            )
            overdue = rig.now > max(self.may_move_until, self.good_from) + self.kit.patience
            require(not (overdue and self.plugged), "rules 2, 3 and 6: it moves with no command")
        require(rig.vehicle.estopped == self.latched, "rule 5: the latch is wrong")

    def finish(self):
        """Mend the link, and give the last stop its time."""
        if not self.plugged:
            self.lose_link()
        if self.may_move_until == math.inf:
            self.stop()
        self.settle()

    def acquire(self, take=False):
        granted = self._ask(self.rig.acquire, "pilot", take=take, ttl=TTL_S)
        require(granted == (take or not self.held), "rule 1: one holder at a time")
        if granted:
            self.held, self._barred, self._streamed_at = True, False, -math.inf

    def take_over(self):
        self._revoke()
        self.acquire(take=True)

    def release(self):
        self._ask(self.rig.release)
        self._lose_lease()

    def lapse(self):
        self.rig.fall_silent()
        self.may_move_until = min(self.may_move_until, self.rig.now + TTL_S)
        self.run(TTL_S)
        self._lose_lease()

    def move(self):
        rig, (name, args), before = self.rig, self.kit.motion, self.may_move_until
        allowed = self.held and not self.latched and self.plugged
        if allowed and type(self.kit).prepare.__qualname__ != "ListenerContract.prepare":
            self.may_move_until = before = math.inf
            with contextlib.suppress(AssertionError, RequestError):  # A bad link may defeat it.
                self.kit.prepare(rig)
        self._barred = self._barred and rig.now - self._streamed_at < TIMEOUT_S - 1e-6
        if self.held and self._streams:
            self._streamed_at = rig.now
        self.may_move_until = rig.now + TIMEOUT_S if self._streams else math.inf
        if self._ask(rig.command, name, **args):
            require(allowed, "rule 1: a command needs a lease, a link and no latch")
            require(not self._barred, "rule 6: a stream undid a stop")
            require(rig.disk.notes.get("owed"), "the mark must be on disk before a command")
        else:
            self.may_move_until = before

    def rest(self):
        if self._streams and self.held:
            self._barred, self._streamed_at = False, self.rig.now
            self._ask(self.rig.command, self.kit.motion[0])

    def expire(self):
        self.run(TIMEOUT_S)

    def stop(self):
        self._revoke()
        self.rig.request("stop", client="bystander")

    def estop(self):
        self._revoke()
        self.latched = self._estopped_since = True
        require(self.rig.request("estop", client="bystander")["latch_saved"], "rule 5")

    def estop_with_no_worker(self):
        self._lose_lease()
        self.latched = self._estopped_since = True
        self.rig.clock.after(0.01, lambda: self.rig.post("estop"))
        self.rig.kill_worker(down_for=0.1)
        self._link_is_new()

    def reset(self):
        """It also puts a second copy into the network, which `late_reset` delivers."""
        self._latch_seen, self._estopped_since = self.rig.request("state")["latch"], False
        self._barred, self.latched = self._barred or self.latched, False
        self.rig.request("reset", latch=self._latch_seen)

    def late_reset(self):
        cleared = self._ask(self.rig.request, "reset", latch=self._latch_seen)
        require(not (cleared and self._estopped_since), "rule 5: a stale reset cleared the latch")

    def fade(self):
        self._spoil_link(self.rig.fade, FADE_S, "up")

    def black_out(self):
        self._spoil_link(self.rig.fade, 3 * FADE_S, "both")

    def stall(self):
        self._spoil_link(self.rig.stall, FADE_S, "both")

    def lose_link(self):
        """Unplug it, or plug it in again."""
        self.plugged = not self.plugged
        if self.plugged:
            self.rig.plug()
            self._link_is_new()
        else:
            self.may_move_until = min(self.may_move_until, self.rig.now)
            self.rig.unplug()

    def kill_worker(self):
        self._lose_lease()
        self.rig.kill_worker()
        self._link_is_new()

    def restart(self):
        self._lose_lease()
        self.rig.restart()
        self._link_is_new()

    def settle(self):
        since = max(
            self.rig.now, self.good_from, min(self.may_move_until, self.rig.now + TIMEOUT_S)
        )
        self.run(since - self.rig.now + self.kit.patience + STEP_S)

    def _link_is_new(self):
        self.good_from = max(self.good_from, self.rig.now)

    def _spoil_link(self, how, seconds, direction):
        how(seconds, direction)
        self.good_from = max(self.good_from, self.rig.now + seconds)

    def _revoke(self):
        self.may_move_until, self._barred = min(self.may_move_until, self.rig.now), True

    def _lose_lease(self):
        self._revoke()
        self.held = False

    @staticmethod
    def _ask(request, *args, **fields):
        try:
            request(*args, **fields)
        except RequestError:
            return False
        return True
