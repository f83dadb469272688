"""Memory beside MAVProxy, idle processor time, time to ready, and `gateway estop` from a shell."""

import statistics
import time

from tests.benchmarks.autopilot import BAUD, Autopilot, gateway_on, mavproxy_on
from tests.benchmarks.measuring import cpu_percent, family, pss_mb, running, spread
from tests.support import demo_vehicles

IDLE_S = 10
FLEET = 11
FENCE = "interlocks.geofence = { deceleration = 0.5, polygon = [[-9, -9], [-9, 9], [9, 0]] }"


def idle(autopilot, pid):
    """Each is measured alone: shared pages would flatter whichever had more company."""
    processes, until = family(pid), time.monotonic() + IDLE_S
    shares = cpu_percent(
        processes, lambda: autopilot.keep_alive_until(lambda: time.monotonic() > until)
    )
    each = " + ".join(f"{pss_mb([process]):.1f}" for process in processes)
    return (
        f"{pss_mb(processes):.1f} MB ({each}); {' + '.join(f'{s:.2f}' for s in shares)}% of a core"
    )


def fleet_mb(count, extra=""):
    """All the daemon's processes, with this many rovers that have each been heard for a while."""
    autopilots = {f"r{number}": Autopilot() for number in range(count)}
    config = "".join(
        f'[vehicles.{name}]\ntype = "mavlink"\nlink = "{each.path}"\nbaud = {BAUD}\n{extra}\n'
        for name, each in autopilots.items()
    )
    with running(config) as daemon:
        until = time.monotonic() + IDLE_S
        while time.monotonic() < until:
            for autopilot in autopilots.values():
                autopilot.keep_alive()
            time.sleep(0.01)
        assert all(daemon.reported(name, "pose", "lat") for name in autopilots)
        return pss_mb(family(daemon.process.pid))


def time_to_ready(config):
    began = time.monotonic()
    with running(config):
        return time.monotonic() - began


def main():
    with mavproxy_on(autopilot := Autopilot()) as (process, _):
        print(f"MAVProxy, hearing 30 messages a second: {idle(autopilot, process.pid)}")
    with gateway_on(autopilot := Autopilot()) as daemon:
        print(f"core + worker, the same: {idle(autopilot, daemon.process.pid)}")
        seconds = []
        for _ in range(20):
            autopilot.keep_alive()
            began = time.monotonic()
            assert daemon.cli("estop", "--wait", "0").returncode == 0
            seconds.append(time.monotonic() - began)
        print(f"gateway estop, from start to exit: {spread(seconds)}")

    for name, extra in (("no interlock", ""), ("a geofence", FENCE)):
        one, many = fleet_mb(1, extra), fleet_mb(FLEET, extra)
        each = (many - one) / (FLEET - 1)
        print(f"with {name}: one rover {one:.0f} MB, {FLEET} {many:.0f}; each further {each:.1f}")

    with running(f'[vehicles.a]\ntype = "andros"\nlink = "{autopilot.path}"') as daemon:
        autopilot.speaks = False
        print(f"core + an Andros on a port: {idle(autopilot, daemon.process.pid)}")

    rover = '[vehicles.rover]\ntype = "mavlink"\nlink = "sim://"'
    for name, config in (("one MAVLink vehicle", rover), ("the whole demo", demo_vehicles())):
        seconds = statistics.median(time_to_ready(config) for _ in range(5))
        print(f"start to ready, {name}: {seconds:.2f} s")
    with running(demo_vehicles()) as daemon:
        owners = {each.name: family(each.pid) for each in daemon.client().vehicles()}
        owners["core"] = family(daemon.process.pid)[:1]
        time.sleep(3)
        shares = iter(
            cpu_percent([p for each in owners.values() for p in each], lambda: time.sleep(IDLE_S))
        )
        for name, processes in owners.items():
            share = sum(next(shares) for _ in processes)
            print(f"idle in the demo: {name} {share:.2f}% of a core, {pss_mb(processes):.0f} MB")


if __name__ == "__main__":
    main()
