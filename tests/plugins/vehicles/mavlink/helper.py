"""Rigs, and an autopilot played by the test. Its frames are made and read by pymavlink."""

import msgpack
from pymavlink.dialects.v20 import ardupilotmega as dialect

from gateway.errors import Interlocked, Refused
from gateway.testing import Rig
from plugins.vehicles.mavlink.driver import Mavlink

ROVER, BOAT, SUB, COPTER = 10, 11, 12, 2
MANUAL, HOLD, AUTO, GUIDED = 0, 4, 10, 15
SUB_ALT_HOLD, SUB_AUTO, SUB_GUIDED, SUB_SURFACE, SUB_MANUAL = 2, 3, 4, 9, 19
HOME = {"lat": 480_000_000, "lon": -1_230_000_000}
RADIO = {b"RCMAP_ROLL": 1, b"RCMAP_THROTTLE": 3} | {
    b"RC%d_%s" % (channel, name): value
    for channel in (1, 3)
    for name, value in ((b"MIN", 1100), (b"TRIM", 1500), (b"MAX", 1900), (b"REVERSED", 0))
}


def pack(name, /, source=(1, 1), version=2, **fields):
    """Fields that are left out are zero."""
    kind = getattr(dialect, f"MAVLink_{name}_message")
    message = kind(**dict.fromkeys(kind.fieldnames, 0) | fields)
    return message.pack(dialect.MAVLink(None, *source), force_mavlink1=version == 1)


def parse(data):
    return dialect.MAVLink(None).parse_buffer(data) or []


def sent(rig, name=None, *, since=0, **fields):
    """The driver's messages of one kind and with these fields, from its write number `since`."""
    return [
        message
        for write in rig.sent[since:]
        for message in parse(write.data)
        if name in (None, message.get_type().lower())
        and all(getattr(message, field) == value for field, value in fields.items())
    ]


def warnings(rig):
    return [event["reason"] for event in rig.published("safety") if event["event"] == "warning"]


def do(rig, command, /, **args):
    status = rig.finish(rig.command(command, **args), timeout=300)
    assert status["status"] == "done", status
    return status["result"]


def outcome(rig, name, **args):
    """Why it was refused, at once or once the way had been read; or else `done`."""
    try:
        status = rig.finish(rig.command(name, **args), 300)
    except (Interlocked, Refused) as refusal:
        return str(refusal)
    return status["status"] if status["status"] == "done" else status["detail"]


def simulated(options=None, /, on_lease_lost=None, **sim):
    rig = Rig(Mavlink, options, sim=sim, on_lease_lost=on_lease_lost)
    rig.run_until(lambda: rig.vehicle.line.up and rig.driver.navigation.reports)
    return rig


def armed(mode="guided", options=None, /, **sim):
    rig = simulated(options, **sim)
    rig.acquire()
    do(rig, "set_mode", mode=mode)
    do(rig, "arm")
    return rig


class PackingRig(Rig):
    """Packs each event, as a worker does, and keeps none."""

    def _record(self, topic, body):
        msgpack.packb(body)


class Puppet:
    """An autopilot that sends its heartbeat and position each second, and answers nothing."""

    def __init__(self, mav_type=ROVER, mode=GUIDED, options=None, *, armed=True, autopilot=3):
        self.rig = Rig(Mavlink, options, sim=None)
        self.heartbeat = {"type": mav_type, "autopilot": autopilot, "custom_mode": mode}
        self.heartbeat["base_mode"] = 129 if armed else 1
        self.position = dict(HOME)
        self.timer = self.rig.clock.every(1.0, self.beat)
        self.beat()
        self.rig.run(0.01)

    def beat(self):
        self.say("heartbeat", **self.heartbeat)
        self.say("global_position_int", **self.position)

    def say(self, name, **fields):
        self.rig.feed(pack(name, **fields))

    def ack(self, command, result=0, **fields):
        self.say("command_ack", command=command, result=result, **fields)

    def lease(self, radio=RADIO):
        """Take the lease, and let the dialogues that begin with it end."""
        self.rig.acquire()
        self.rig.run(0.1)
        self.ack(511)
        for name, value in ((b"FS_GCS_ENABLE", 2), (b"SYSID_MYGCS", 255), *radio.items()):
            self.say("param_value", param_id=name, param_value=value)
        self.rig.run(0.1)
        return self.rig
