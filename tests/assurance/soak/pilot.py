"""Drives one vehicle leg after leg, with hands off after each until it is truly at rest."""

import contextlib
import math
import time

from gateway.client import Client, EStopped, GatewayError

TIMEOUT_S = 0.5
PERIOD_S = 0.1
LATE_S = 0.3
"""A pilot that takes this long from a reply to its next command has itself earned a stop."""
ENDINGS = ("stop", "estop", "silence", "release")
HALTS = ("stop", "estop", "trip", "expired", "lapsed", "revoked", "taken")


class Pilot:
    def __init__(self, url, ledger, chance, command, args, prepare):
        self._client = Client(url, name="pilot")
        self._ledger, self._name, self._chance = ledger, ledger.name, chance
        self._command, self._args, self._prepare = command, args, prepare
        self._latched, self._safety = False, None

    def fly(self, until):
        while time.monotonic() < until:
            with contextlib.suppress(GatewayError):  # It could not begin, or could not be ended.
                self._leg()
            self._hands_off()

    def _leg(self):
        self._safety = self._safety or self._client.subscribe(f"{self._name}/safety/")
        with self._client.hold(self._name) as hold:
            self._clear_latch(hold)
            self._prepare(hold)
            while self._safety.get(0):
                pass
            if self._stream(hold):
                self._end(hold, self._chance.choice(ENDINGS))

    def _clear_latch(self, hold):
        if self._latched:
            with contextlib.suppress(EStopped):
                hold.command(self._command, self._args, dry_run=True)
                self._ledger.find("lost e-stop", "a command was let through before any reset")
        self._latched = False  # Even if the reset's reply is lost.
        self._client.reset(self._name)

    def _stream(self, hold):
        """Returns whether it ran for as long as was meant."""
        ledger, late, moved = self._ledger, False, False
        last = self._send(hold, None)
        ledger.counts["legs"] += 1
        end = time.monotonic() + self._chance.uniform(2, 10)
        while (answered := time.monotonic()) < end:
            time.sleep(PERIOD_S)
            halts = [e for e in iter(lambda: self._safety.get(0), None) if e.data["event"] in HALTS]
            late, moved = late or time.monotonic() - answered > LATE_S, moved or ledger.moving
            try:
                if halts:
                    raise GatewayError(halts[0].data["reason"])
                last = self._send(hold, last)
            except GatewayError as error:
                ledger.interrupted(time.monotonic(), str(error), pilot_was_late=late)
                break
        ledger.counts["legs that moved"] += moved
        return answered >= end

    def _send(self, hold, last):
        ledger, before = self._ledger, self._ledger.permitted_until
        ledger.permitted_until = math.inf
        try:
            sent = hold.command(self._command, self._args, repeats=last)
        except GatewayError as error:
            unknown = getattr(error, "code", "unavailable") == "unavailable"
            ledger.permitted_until = time.monotonic() + TIMEOUT_S if unknown else before
            raise
        ledger.permitted_until = time.monotonic() + TIMEOUT_S
        return sent

    def _end(self, hold, ending):
        if ending == "silence":
            return hold.sleep(2 * TIMEOUT_S)
        if ending == "release":
            return None
        getattr(self._client, ending)(self._name)
        self._latched = ending == "estop"
        self._ledger.permitted_until = min(self._ledger.permitted_until, time.monotonic())
        return None

    def _hands_off(self):
        """Until it has been still for a time on a sound link. `stopped` must be true meanwhile."""
        ledger, still_since, lied = self._ledger, time.monotonic(), False
        give_up_at, linger = still_since + 60, self._chance.uniform(0.5, 2)
        while (now := time.monotonic()) < min(still_since + linger, give_up_at):
            if ledger.moving or now < ledger.cut_off_until:
                still_since = now
            if ledger.moving and not lied and self._said_stopped() and ledger.moving:
                ledger.find("false `stopped`", "it moves, and is said to have stopped")
                lied = True
            time.sleep(PERIOD_S)

    def _said_stopped(self):
        with contextlib.suppress(GatewayError):
            return self._client.state(self._name)["motion"] == "stopped"
        return False
