"""Bus requests, through their checks to each vehicle's real commands."""

import contextlib
import functools

import msgpack
import msgspec

from gateway.bus import requests
from gateway.errors import ConfirmRequired, RequestError
from gateway.sdk.commands import Caller
from gateway.sdk.declare import schema, without_null
from gateway.testing.rig import find_driver
from tests.assurance.fuzzing.mutator import VALUES
from tests.assurance.fuzzing.target import Target
from tests.assurance.fuzzing.wire import ForgetfulRig, no_logged_faults
from tests.plugins.vehicles.mavlink.mission_files import SQUARE, waypoints

# The first byte of an input chooses one, with the seconds that it takes to be heard.
VEHICLES = (
    ("andros", 0), ("auss", 5), ("fars", 1), ("fars_station", 0), ("edith", 0.11),
    ("mavlink", 0.8), ("asv", 0.3),
)  # fmt: skip
BETWEEN = b"\xc1\xc1\xc1"
"""Between the requests of one input. msgpack never uses this byte."""
MOST_REQUESTS = 8
LIVE = "live"
"""Stands for the lease's token, or for the id of the last command. Both are random."""
PACKED_VALUES = (
    *VALUES, b"bytes", msgpack.ExtType(5, b""), msgpack.Timestamp(1), {b"key": 1}, "9" * 11_000,
    [0] * (requests.MAX_VALUES + 1), functools.reduce(lambda inner, _: [inner], range(200), 0),
)  # fmt: skip

ENVELOPES = (
    *({"op": op} for op in ("hello", "vehicles", "reload")),
    *({"op": op, "vehicle": "v"} for op in ("describe", "state")),
    *({"op": op, "vehicle": "v", "lease": LIVE} for op in ("renew", "release")),
    *({"op": op, "vehicle": "v", "reason": "why", "wait": 0.1} for op in ("stop", "estop")),
    {"op": "acquire", "vehicle": "v", "client": "me", "ttl": 1.0, "take": True, "expires": 9.0},
    {"op": "status", "vehicle": "v", "command": LIVE, "id": 7},
    {"op": "cancel", "vehicle": "v", "command": LIVE, "lease": LIVE, "id": "seven"},
    {"op": "alarm", "name": "disk", "text": "it is full"},
    {"op": "reset", "vehicle": "v", "latch": None},
)
# Where one field of each kind would be refused, as a schema does not say what goes together.
ARGUMENTS = {
    "goto": {"north": 5.0, "east": 1.0, "speed": 1.0},
    "go": {"range_ft": 300, "bearing": 90},
    "sonar_search": {"heading": 360, "legs": 2, "leg_length_ft": 600},
    "mosaic": {"legs": 2, "leg_length_ft": 150, "thrust_percent": 50},
    "recorder_rates": {"half_seconds": {"DE": 2}},
    "request_message": {"name": "home_position"},
    "mend": {},
    "mark": {"label": "a", "north_ft": 1, "east_ft": 1},
    "move_to": {"north": 6.52, "east": 1.69, "speed": 0.1},
    "upload": {"name": "job", "text": "edith program 1\nstart home\n"},
    "upload_mission": {"text": waypoints(SQUARE[:2])},
    "set_mode": {"mode": "guided"},
}
# By vehicle or by command: what lets a command get as far as its own code.
PREPARATIONS = {
    "mavlink": (("set_mode", {"mode": "guided"}), ("arm", {})),
    "edith": (("teach", {"name": "a"}),),
    "unmark": (("mark", ARGUMENTS["mark"]),),
}


def sample(field):
    field = without_null(field)
    if field.get("default") is not None or "enum" in field:
        return field["default"] if field.get("default") is not None else field["enum"][0]
    match field.get("type"):
        case "object":
            return {name: sample(each) for name, each in field.get("properties", {}).items()}
        case "array":
            return [sample(each) for each in field.get("prefixItems") or [field.get("items", {})]]
        case "number" | "integer":
            return min(max(1, field.get("minimum", 1)), field.get("maximum", 1e9))
    return True if field.get("type") == "boolean" else "a"


def command(name, args):
    return {"op": "command", "vehicle": "v", "name": name, "args": args, "lease": LIVE}


def packed(vehicle, *messages):
    return bytes([vehicle]) + BETWEEN.join(map(msgpack.packb, messages))


class Session:
    def __init__(self, number):
        name, heard_after = VEHICLES[number]
        self.rig, self._last_command = ForgetfulRig(_driver(name)), ""
        self.rig.run(heard_after)
        self.rig.acquire(ttl=60)

    def send(self, frames):
        """Returns whether the last got past the checks on its envelope and on its arguments."""
        with no_logged_faults():
            outcomes = [self._answer(frame) for frame in frames.split(BETWEEN)[:MOST_REQUESTS]]
        self.rig.sent.clear()
        return getattr(outcomes[-1], "code", "") not in ("bad_request", "unknown_op", "bad_args")

    def _answer(self, frame):
        request_id, outcomes = None, []
        try:
            message = requests.unpack_request(frame)
            request_id = requests.request_id(message)
            self._route(message, outcomes.append)
            if outcomes and isinstance(outcomes[0], ConfirmRequired):
                self._route(message | {"confirm": outcomes.pop().token}, outcomes.append)
        except RequestError as error:
            outcomes.append(error)
        self.rig.run(0.1)
        for outcome in outcomes:
            msgspec.msgpack.encode(requests.make_reply(request_id, 0.0, outcome))
            if isinstance(outcome, dict):
                self._last_command = outcome.get("command") or self._last_command
                self.rig.lease = outcome.get("lease") or self.rig.lease
        return outcomes[0] if outcomes else None

    def _route(self, message, answer):
        live = {
            "lease": self.rig.lease,
            **dict.fromkeys(("command", "repeats"), self._last_command),
        }
        message = message | {key: live[key] for key in live if message.get(key) == LIVE}
        request = requests.check_request(message)
        msgpack.packb(message)  # As the core passes it to a worker.
        if hasattr(request, "vehicle"):  # The core answers the others itself.
            self.rig.core.route(request, Caller(request.client, request.client), answer)


class Requests(Target):
    def seeds(self):
        drive = command("drive", {"forward": 0.5}) | {"key": "k", "dry_run": False, "expires": 9}
        seeds = [packed(0, drive, each) for each in (*ENVELOPES, drive | {"repeats": LIVE})]
        for number, (vehicle, _) in enumerate(VEHICLES):
            for name, each in Session(number).rig.driver.commands.items():
                args = ARGUMENTS.get(name, sample(schema(each.args)))
                first = [
                    command(*one) for one in PREPARATIONS.get(name, PREPARATIONS.get(vehicle, ()))
                ]
                seeds.append(packed(number, *first, command(name, args)))
        return seeds

    def run(self, data):
        return Session(sum(data[:1]) % len(VEHICLES)).send(data[1:])

    def stream(self):
        sessions = [Session(number) for number in range(len(VEHICLES))]
        return lambda data: sessions[sum(data[:1]) % len(sessions)].send(data[1:])

    def mutate(self, data, mutator):
        frames, roll = data[1:].split(BETWEEN), mutator.random()
        at = mutator.choice((-1, mutator.randrange(len(frames))))
        if roll < 0.12:
            kin = [each for each in mutator.donors if each[:1] in (data[:1], b"\0")]
            frames.append(mutator.choice(kin or [data])[1:].split(BETWEEN)[-1])
        elif roll < 0.17:
            del frames[at]
        elif roll < 0.3:
            frames[at] = mutator.havoc(frames[at])
        else:
            with contextlib.suppress(ValueError, TypeError, OverflowError):
                frames[at] = msgpack.packb(_mutated(msgpack.unpackb(frames[at]), mutator))
        return data[:1] + BETWEEN.join(frames[-MOST_REQUESTS:])


def _mutated(message, mutator):
    if isinstance(message, dict) and message.get("args") and mutator.random() < 0.8:
        return message | {"args": mutator.tree(message["args"], PACKED_VALUES)}
    return mutator.tree(message, PACKED_VALUES)


_driver = functools.cache(find_driver)
TARGET = Requests()
