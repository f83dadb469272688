"""A real daemon drives four simulators through faults. Their truth is the judge."""

import argparse
import logging
import random
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from gateway.process.threads import supervise_threads
from plugins.vehicles.andros.driver import Andros
from plugins.vehicles.mavlink.driver import Mavlink
from tests.assurance.soak.faults import Faults
from tests.assurance.soak.field import Field
from tests.assurance.soak.ledger import Ledger
from tests.assurance.soak.pilot import Pilot
from tests.assurance.trolley import Trolley
from tests.support import ROOT, Daemon, free_port

TROLLEY_PLUGIN = """
from gateway import sdk
from tests.assurance.trolley import Trolley

@sdk.hookimpl
def gateway_vehicles():
    return {"trolley": Trolley}
"""
LOGGERS = "[loggers.mcap]\nmax_age = 60\nkeep_mb = 20\n[loggers.audit]\nrequired = true\n"
LINK = {"loss": 0.02, "delay": 0.02, "jitter": 0.02}
COUNTS = ("legs", "legs that moved", "stopped by a fault", "stopped for a late pilot")
FINDINGS = ("runaway", "false `stopped`", "lost e-stop", "needless stop")


class Kind(NamedTuple):
    type: str
    driver: type
    command: str
    coast: float = 0.0
    """Seconds for which its simulator rolls on from the soak's speed, with no power."""
    mode: str | None = None

    def prepare(self, hold):
        if self.mode:
            hold.run("set_mode", mode=self.mode)
            hold.run("arm", confirm=True)


VEHICLES = {
    "trolley": Kind("trolley", Trolley, "drive"),
    "andros": Kind("andros", Andros, "drive"),
    "guided": Kind("mavlink", Mavlink, "velocity", 0.7, "guided"),
    "manual": Kind("mavlink", Mavlink, "drive", 6.3, "manual"),
}


def soak(folder, minutes, seed):
    fields = {
        name: Field(kind.driver, Ledger(name, kind.coast), LINK | {"seed": seed})
        for name, kind in VEHICLES.items()
    }
    reloads = Counter()

    def configuration():
        return LOGGERS + "".join(
            f'[vehicles.{name}]\ntype = "{kind.type}"\nlink = "{fields[name].link}"\n'
            f"interlocks.limits.{kind.command}.forward = [0, {0.4 + reloads[name] % 2 / 10}]\n"
            for name, kind in VEHICLES.items()
        )

    def reconfigure(name):
        reloads[name] += 1
        daemon.configure(configuration(), gateway='plugin_dirs = ["plugins"]')

    (folder / "plugins").mkdir(parents=True)
    (folder / "plugins/trolley.py").write_text(TROLLEY_PLUGIN)
    settings = {"top": "format = 2", "watchdog": 0.5, "env": {"PYTHONPATH": str(ROOT)}}
    daemon = Daemon(folder, "", ports=(free_port(), free_port()), **settings)
    reconfigure("")
    faults = Faults(daemon, [*fields.values()], random.Random(seed), reconfigure)
    try:
        daemon.start()
        until = time.monotonic() + 60 * minutes
        with ThreadPoolExecutor(len(fields)) as pool:
            flights = [
                pool.submit(fly, daemon.url, each.ledger, seed, until) for each in fields.values()
            ]
            faults.run(until - 10)
            for flight in flights:
                flight.result()
    finally:
        daemon.stop()
    return [field.ledger for field in fields.values()], faults.counts


def fly(url, ledger, seed, until):
    kind, chance = VEHICLES[ledger.name], random.Random(f"{seed} {ledger.name}")
    Pilot(url, ledger, chance, kind.command, {"forward": 0.6}, kind.prepare).fly(until)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="a new folder, for the logs and recordings")
    wanted = parser.parse_args()
    supervise_threads()  # A simulator that had died would seem to be at rest.
    logging.getLogger("gateway.client").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as temporary:
        ledgers, faults = soak(wanted.keep or Path(temporary), wanted.minutes, wanted.seed)
    print(f"{faults.total()} faults in {wanted.minutes:g} minutes: {dict(faults.most_common())}")
    for ledger in ledgers:
        if not ledger.counts["legs that moved"]:
            ledger.find("no test", "it never moved")
        counts = ", ".join(f"{name} {ledger.counts[name]}" for name in (*COUNTS, *FINDINGS))
        print(f"{ledger.name}: {counts}; power off within {ledger.slowest_stop:.1f} s")
    findings = [finding for ledger in ledgers for finding in ledger.findings]
    print(*findings, sep="\n")
    sys.exit(bool(findings))


if __name__ == "__main__":
    main()
