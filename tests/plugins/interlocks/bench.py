"""One interlock by itself. The test stands in for the gateway, and says exactly what is so."""

from pathlib import Path

import pytest

from gateway import sdk
from gateway.config.convert import convert
from gateway.sdk.declare import options_type, parse_args
from gateway.sdk.interlock import Protected, Reading
from plugins.interlocks.spatial.area import step
from tests.sample_plugins.cart import Lift, Note

COMMANDS = [
    sdk.Command("drive", "setpoint", None, sdk.Drive3D),
    sdk.Command("velocity", "setpoint", None, sdk.Velocity3D),
    sdk.Command("lift", "setpoint", None, Lift),
    sdk.Command("goto", "action", None, sdk.Goto),
    sdk.Command("arm", "action", None),
    sdk.Command("mission", "action", None),
    sdk.Command("brake", "action", None, Note, protective=True),
    sdk.Command("say", "action", None, Note, moves=False),
    sdk.Command("label", "query", None, moves=False),
]


def refusal(call, /, *args, **keywords):
    """The whole of what the user is told."""
    with pytest.raises((sdk.Refused, sdk.ConfigError)) as caught:
        call(*args, **keywords)
    return str(caught.value)


class Bench:
    def __init__(self, kind, options, *, only=None, handling=None, folder=Path(), **vehicle):
        """`only` names the commands that the vehicle has; the rest is as in `Protected`."""
        self.now, self.holder, self.active, self.set_going = 100.0, None, [], []
        self.moved_by_us = self.unbidden = False
        self.alarms, self._readings = {}, {}
        self.handling = handling or sdk.Handling()
        self.paths, self.swaths = {"arm": []}, {}
        """What the driver declares of each command."""
        self.leave_motion = {"mission"}
        self.commands = {each.name: each for each in COMMANDS if not only or each.name in only}
        given = {"top_speed": 2.0, "setpoint_timeout": 0.5, "time_scale": 1.0, **vehicle}
        protected = Protected(
            "cart",
            self.commands,
            lambda name, args: self._declared(self.paths, name, args),
            handling=lambda: self.handling,
            swept_ground=lambda name, args: self._declared(self.swaths, name, args) or (),
            leaves_motion=lambda name: self.commands[name].name in self.leave_motion,
            **given,
        )
        self.interlock = kind(self, convert(options, options_type(kind), folder), protected)
        self.interlock.start()

    def set_alarm(self, name, text):
        self.alarms[name] = text

    def latest(self, vehicle, telemetry):
        data, at = self._readings.get((vehicle, telemetry), (None, 0))
        return None if data is None else Reading(data, self.now - at)

    def report(self, telemetry, *, of="cart", age=0.0, **data):
        self._readings[of, telemetry] = data, self.now - age
        self.interlock.note_reading(of, telemetry)
        return self

    def wait(self, seconds):
        self.now += seconds
        return self

    def proposal(self, name, **args):
        return sdk.Proposal(self.commands[name], parse_args(self.commands[name].args, args))

    def check(self, name, **args):
        return self.interlock.check(self.proposal(name, **args))

    def granted(self, name, **args):
        clamp = self.check(name, **args)
        return clamp.args if clamp else self.proposal(name, **args).args

    def apply(self, name, **args):
        """Unchecked, the command goes to the driver, and is live until `end`."""
        proposal = self.proposal(name, **args)
        self.active = [*(each for each in self.active if each.command.name != name), proposal]
        if proposal.command.moves:
            self.moved_by_us = True
            self.set_going += [proposal] if proposal.command.kind == "action" else []
        self.interlock.applied(proposal)
        return self

    def end(self):
        self.active = []
        return self

    def trip(self):
        """Why it would stop the vehicle now, or None."""
        try:
            return self.interlock.monitor()
        except sdk.Refused as error:
            return str(error)

    def account(self, **sources):
        return self.interlock.account(sources)

    def _declared(self, table, name, args):
        assert isinstance(args, self.commands[name].args)
        if isinstance(table.get(name), Exception):
            raise table[name]
        return table.get(name)


class SpatialBench(Bench):
    """For an interlock that keeps room to stop. It brakes at 1 m/s², unless told otherwise."""

    def __init__(self, kind, options, **vehicle):
        super().__init__(kind, {"deceleration": 1, **options}, **vehicle)

    def place(self, north, east=0.0, heading=0.0, speed=0.0, **rest):
        return self.report("pose", north=north, east=east, heading=heading, speed=speed, **rest)

    def arrive(self, north, east, *, speed, bearing, heading=0.0, over=1.0):
        """Two poses half a second and `over` metres apart. 1 m gives a course to within 1.15°."""
        self.place(*step((north, east), bearing, -over), heading, speed)
        return self.wait(0.5).place(north, east, heading, speed)
