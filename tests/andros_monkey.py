"""Random commands, leases, stops and link losses, and what the safety rules then allow."""

import contextlib

from gateway.errors import RequestError
from gateway.sdk.declare import without_null

ODD_VALUES = [float("nan"), float("inf"), True, "1", 1e9, -256, None, [1]]


def random_command(chance, commands):
    name = chance.choice(sorted(commands))
    args = {}
    for field, schema in commands[name]["args"].get("properties", {}).items():
        schema = without_null(schema)
        if chance.random() < 0.03:
            args[field] = chance.choice(ODD_VALUES)
        elif "enum" in schema:
            args[field] = chance.choice(schema["enum"])
        else:
            pick = chance.randint if schema["type"] == "integer" else chance.uniform
            args[field] = pick(schema["minimum"], schema["maximum"])
    if chance.random() < 0.03:
        args[chance.choice(["fire", "laser", "enable_key", "switches"])] = 1
    return name, args


class Monkey:
    """Keeps its own account of whether the vehicle may be moving.

    `request(op, **fields)` asks the gateway; `replug()` loses the link and brings it back.
    """

    def __init__(self, chance, request, replug):
        self._chance, self._request, self._replug = chance, request, replug
        self._commands = request("describe")["commands"]
        self._leases, self._held, self._latched = ["none"], False, False
        self.moved_by = None
        """The command that was last admitted to move it, until something ends all motion."""

    def step(self):
        acts = {
            self._command: 12, self._acquire: 2, self._release: 1, self._stop: 1,
            self._estop: 0.5, self._reset: 2, self._lose_link: 0.5,
        }  # fmt: skip
        with contextlib.suppress(RequestError):
            self._chance.choices(list(acts), list(acts.values()))[0]()

    def lease_was_lost(self):
        self._held, self.moved_by = False, None

    def _command(self):
        name, args = random_command(self._chance, self._commands)
        lease = (
            self._leases[-1] if self._chance.random() < 0.9 else self._chance.choice(self._leases)
        )
        fields = {"name": name, "args": args, "lease": lease}
        try:
            self._request("command", **fields)
        except RequestError as error:
            self._request("command", confirm=error.details.get("confirm"), **fields)
        assert self._held and lease == self._leases[-1] and not self._latched
        assert not any(value is odd for value in args.values() for odd in ODD_VALUES)
        if name == "tool" or self._commands[name]["kind"] == "setpoint":
            self.moved_by = name

    def _acquire(self):
        take = self._chance.random() < 0.5
        self._leases.append(self._request("acquire", client="monkey", take=take, ttl=60)["lease"])
        assert take or not self._held
        self._held, self.moved_by = True, None

    def _release(self):
        self._request("release", lease=self._leases[-1])
        self.lease_was_lost()

    def _stop(self):
        self._request("stop")
        self.moved_by = None

    def _estop(self):
        self._request("estop")
        self._latched, self.moved_by = True, None

    def _reset(self):
        self._request("reset")
        self._latched = False

    def _lose_link(self):
        self.moved_by = None
        self._replug()
