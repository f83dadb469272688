"""5 and then 50 simulated rovers, each driven at 10 Hz; and what a site costs its fleet."""

import asyncio
import json
import time
import urllib.request

from gateway.client.aio import AsyncClient
from tests.benchmarks.measuring import cpu_percent, family, pss_mb, running, spread
from tests.end_to_end.nats_broker import Broker, find_nats_server
from tests.support import free_port

SECONDS = 20


def rovers(count):
    return "".join(f'[vehicles.r{n}]\ntype = "mavlink"\nlink = "sim://"\n' for n in range(count))


async def drive_all(url, measure):
    """Returns what `measure` returned, the requests' round trips, and the expiries."""
    trips, driving = [], set()

    async def drive(client, name, phase):
        async with client.hold(name, ttl=10) as rover:
            await rover.run("set_mode", mode="guided")
            await rover.run("arm", confirm=True)
            await asyncio.sleep(phase)
            driving.add(name)
            while True:
                began = time.monotonic()
                await rover.velocity(1, yaw_rate=10)
                trips.append(time.monotonic() - began)
                await asyncio.sleep(0.1 - trips[-1])

    async with AsyncClient(url, timeout=20) as client, asyncio.TaskGroup() as group:
        names = [each.name for each in await client.vehicles()]
        safety = await client.subscribe(*(f"{name}/safety/" for name in names))
        tasks = [
            group.create_task(drive(client, n, at / len(names) / 10)) for at, n in enumerate(names)
        ]
        while len(driving) < len(names):
            await asyncio.sleep(0.1)
        trips.clear()
        measured, expiries = await asyncio.to_thread(measure), 0
        while event := await safety.get(0):
            expiries += event.data["event"] == "expired"
        for task in tasks:
            task.cancel()
    return measured, trips, expiries


def on_one_machine(count):
    with running(rovers(count)) as daemon:
        processes = family(daemon.process.pid)
        shares, trips, expiries = asyncio.run(
            drive_all(daemon.url, lambda: cpu_percent(processes, lambda: time.sleep(SECONDS)))
        )
        print(
            f"{count} vehicles: {sum(shares) / count:.2f}% of a core each "
            f"({shares[0] / count:.2f}% in the core), {pss_mb(processes) / count:.1f} MB each; "
            f"{expiries} expiries in {len(trips)} setpoints; round trip {spread(trips)}"
        )


def through_nats(count):
    monitor = free_port()
    broker = Broker("-m", str(monitor))

    def traffic():
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        counts = json.load(direct.open(f"http://127.0.0.1:{monitor}/varz"))
        return counts["in_msgs"], counts["in_bytes"]

    def measure():
        before, shares = traffic(), cpu_percent(processes, lambda: time.sleep(SECONDS))
        return shares, [(b - a) / SECONDS / count for a, b in zip(before, traffic(), strict=True)]

    bridge = f'[services.nats]\nsite = "s"\nurl = "{broker.url}"\nrole = "operator"'
    try:
        with running(rovers(count) + bridge) as daemon:
            helper = daemon.child("services.nats")
            processes = [helper, *family(broker.process.pid)]
            (shares, (messages, size)), trips, expiries = asyncio.run(
                drive_all(broker.url, measure)
            )
            print(
                f"{count} through NATS, each: bridge {shares[0] / count:.2f}% and broker "
                f"{shares[1] / count:.2f}% of a core, {messages:.0f} messages, {size / 1e3:.1f} kB "
                f"a second; bridge {pss_mb([helper]):.0f} MB; {expiries} expiries; {spread(trips)}"
            )
    finally:
        broker.kill()


if __name__ == "__main__":
    on_one_machine(5)
    on_one_machine(50)
    through_nats(20) if find_nats_server() else print("no nats-server, so no fleet was measured")
