"""What befalls the daemon and its links, one after another, and what each may be blamed for."""

import contextlib
import math
import time
from collections import Counter

import psutil

from gateway.client import GatewayError
from tests.support import wait_until

BLINK_S = (0.2, 0.8)
"""An outage that is no reason to stop."""
OUTAGE_S = (2.5, 8.0)
AFTERMATH_S = 2.0
"""How long after a fault has been mended a stop is still put down to it."""
WEIGHTS = {
    "blink": 6, "fade": 4, "stall": 4, "hang_up": 2, "kill_worker": 2, "freeze_worker": 1,
    "kill_logger": 1, "kill_required_logger": 0.5, "reload": 2, "restart": 0.4, "kill_core": 0.4,
    "freeze_core": 0.4, "power_cut": 0.4,
}  # fmt: skip


class Faults:
    def __init__(self, daemon, fields, chance, reconfigure):
        self._daemon, self._fields, self._chance = daemon, fields, chance
        self._reconfigure = reconfigure
        self.counts = Counter()

    def run(self, until):
        while time.monotonic() < until:
            time.sleep(self._chance.uniform(1, 6))
            (kind,) = self._chance.choices([*WEIGHTS], [*WEIGHTS.values()])
            field = self._chance.choice(self._fields)
            self.counts[kind] += getattr(self, kind)(field) is not False

    def blink(self, field):
        if time.monotonic() < field.ledger.cut_off_until + AFTERMATH_S:
            return False  # Together they would be an outage.
        return self._spoil(field, self._chance.choice(["fades", "stalls"]), BLINK_S)

    def fade(self, field):
        self._spoil(field, "fades", OUTAGE_S)

    def stall(self, field):
        self._spoil(field, "stalls", OUTAGE_S)

    def hang_up(self, field):
        with self._fault([field]):
            field.hanging_up = True
            wait_until(lambda: not field.hanging_up)

    def kill_worker(self, field):
        self._lose_child(field.ledger.name, psutil.Process.kill, [field])

    def freeze_worker(self, field):
        self._lose_child(field.ledger.name, psutil.Process.suspend, [field])

    def kill_logger(self, _):
        self._lose_child("loggers.mcap", psutil.Process.kill, [])

    def kill_required_logger(self, _):
        self._lose_child("loggers.audit", psutil.Process.kill, self._fields)

    def reload(self, field):
        """It waits for the vehicle to be free, so it is no reason to stop any."""
        self._reconfigure(field.ledger.name)
        with contextlib.closing(self._daemon.client()) as client:
            client.reload()

    def restart(self, _):
        self._start_anew(self._daemon.process.terminate)

    def kill_core(self, _):
        self._start_anew(self._daemon.process.kill)

    def power_cut(self, _):
        self._start_anew(self._daemon.kill_all, can_stop=False)

    def freeze_core(self, _):
        with self._fault(self._fields):
            (core := psutil.Process(self._daemon.process.pid)).suspend()
            time.sleep(self._chance.uniform(1, 4))
            core.resume()

    def _spoil(self, field, how, span):
        seconds, ledger = self._chance.uniform(*span), field.ledger
        ledger.cut_off_until = max(ledger.cut_off_until, time.monotonic() + seconds)
        if span is OUTAGE_S:
            ledger.excused_until = max(ledger.excused_until, ledger.cut_off_until + AFTERMATH_S)
        field.spoil(how, self._chance.choice(["up", "down", "both"]), seconds)

    def _lose_child(self, label, harm, affected):
        def serving():
            return self._daemon.child(label)

        child, notes = wait_until(serving, label), self._daemon.log.count("auditing to")
        with self._fault(affected), contextlib.suppress(psutil.NoSuchProcess):
            harm(child)
            wait_until(lambda: serving() not in (None, child), f"another {label}")
            if label == "loggers.audit":
                wait_until(lambda: self._daemon.log.count("auditing to") > notes, label)

    def _start_anew(self, end, can_stop=True):
        children = psutil.Process(self._daemon.process.pid).children()
        with self._fault(self._fields, can_stop):
            end()
            self._daemon.process.wait()
            wait_until(lambda: not any(map(_is_alive, children)), "the workers to leave")
            with (self._daemon.folder / "earlier.log").open("a") as earlier:
                earlier.write(self._daemon.log)
            self._daemon.start()

    @contextlib.contextmanager
    def _fault(self, fields, can_stop=True):
        """On a sound link the gateway must stop a vehicle without waiting for its own recovery."""
        ledgers, now = [field.ledger for field in fields], time.monotonic()
        cut_off = {
            each: each.cut_off_until
            for each in ledgers
            if not can_stop or now < each.cut_off_until + AFTERMATH_S
        }
        excused = {each: each.excused_until for each in ledgers}
        for each in ledgers:
            each.excused_until = math.inf
        for each in cut_off:
            each.cut_off_until = math.inf
        yield
        for each in ledgers:
            wait_until(lambda each=each: self._is_served(each.name), f"{each.name}'s worker")
        for each, before in cut_off.items():
            each.cut_off_until = max(before, time.monotonic())
        for each, before in excused.items():
            each.excused_until = max(before, time.monotonic() + AFTERMATH_S)

    def _is_served(self, vehicle):
        with contextlib.suppress(GatewayError):
            return not self._daemon.entry(vehicle).link_reason.startswith("its worker")


def _is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != "zombie"
