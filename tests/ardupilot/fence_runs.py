"""Thirty of the random runs at a fence, on real ArduRover. `make ardupilot-fence` runs them."""

import contextlib
import json
import multiprocessing
import os
import sys
import tempfile
import time
from pathlib import Path

from gateway.errors import RequestError
from tests import rough_runs
from tests.ardupilot.firmware import HOME, Firmware, require_own_network
from tests.support import Daemon, wait_until

RUNS = 30
AT_ONCE = 10


def fence_table(**fence):
    lines = (f"{key} = {json.dumps(value)}\n" for key, value in fence.items())
    return "[vehicles.rover.interlocks.geofence]\n" + "".join(lines)


def real_run(seed, seconds=60):
    model, by_throttle = ("rover", "skid")[seed % 2], seed % 8 < 2
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        firmware = Firmware(Path(os.environ["ARDUPILOT_PROGRAMS"]), model, Path(folder, model), {})
        stack.callback(firmware.end)
        firmware.boot()
        config = (
            f'[vehicles.rover]\ntype = "mavlink"\nlink = "{firmware.radio.link}"\n'
            f"options = {{ origin = {list(HOME)}, top_speed = {rough_runs.TOP_SPEEDS[model]} }}\n"
        )
        daemon = Daemon(folder, config + fence_table(**rough_runs.FENCE), top="format = 2")
        stack.callback(daemon.stop)
        daemon.start().wait_for_link("rover")
        client = daemon.client()
        events = stack.enter_context(client.subscribe("rover/safety/", "rover/alarm/"))
        with client.hold("rover", ttl=30) as rover:
            rover.run("set_mode", mode="manual" if by_throttle else "guided")
            rover.run("arm", confirm=True)
            gotos, faded_at = _play(rough_runs.steps(seed, by_throttle, seconds), rover, firmware)
        wait_until(lambda: firmware.watch(2) < 0.1, "it to come to rest")
        seen = list(iter(lambda: events.get(0), None))
        safety = [each for each in seen if each.subject == "safety"]
        alarms = [each.data["text"] for each in seen if each.subject == "alarm"]
        return rough_runs.judge(list(firmware.track), gotos, safety, faded_at, alarms)


def _play(steps, rover, firmware):
    began, gotos, faded_at = time.monotonic(), 0, []
    for count, (command, faded) in enumerate(steps, 1):
        firmware.radio.faded = set(faded)
        faded_at += [time.time()] * bool(faded)
        with contextlib.suppress(RequestError):
            if command:
                rover.command(*command)
                gotos += command[0] == "goto"
        rover.sleep(max(0.0, began + count * rough_runs.STEP_S - time.monotonic()))
    firmware.radio.faded = set()
    return gotos, faded_at


if __name__ == "__main__":
    require_own_network()
    with multiprocessing.Pool(AT_ONCE) as pool:
        outcomes = []
        for seed, outcome in enumerate(pool.imap(real_run, range(RUNS))):
            print(seed, outcome, flush=True)
            outcomes.append(outcome)
    print("car-steered:", rough_runs.summary(outcomes[0::2]))
    print("skid-steered:", rough_runs.summary(outcomes[1::2]))
    sys.exit(any(each.clearance <= 0 for each in outcomes))
