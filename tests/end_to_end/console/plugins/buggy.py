"""A vehicle for the console's tests. It reports whatever the test writes on its wire."""

import json

from gateway import sdk


class SetMode(sdk.Args):
    mode: str


class Buggy(sdk.Driver):
    baud = 115200
    framing = sdk.Lines(max_length=20_000)
    telemetry = (sdk.Pose,)
    top_speed = 2.0
    notes = "Modes: manual, guided, hold."

    def start(self):
        self.steady = {}
        self.every(0.1, self.report, detached=True)

    def report(self):
        for name, data in self.steady.items():
            self.publish_plain(name, data)

    def on_frame(self, frame):
        if self.deliver(frame) or frame == b"THERE":
            return
        order, name, data = json.loads(frame)
        if order == "alarm":
            self.set_alarm(name, data)
            return
        self.schemas.setdefault(name, {"type": "object", "properties": {}})
        if order == "once":
            self.publish_plain(name, data)
        elif data is None:
            self.steady.pop(name, None)
        else:
            self.steady[name] = data

    def stop(self):
        self.write(b"STOP\n")

    def stop_evidence(self, stop):
        speed = self.steady.get("pose", {}).get("speed")
        return sdk.Evidence("stopped" if speed == 0 else "unclear", f"its speed is {speed}")

    def check(self, name, args):
        if name == "velocity" and not self.steady["status"]["armed"]:
            raise sdk.Refused("the vehicle is disarmed")

    @sdk.setpoint(channel="travel")
    def velocity(self, wanted: sdk.Velocity):
        self.write(b"VELOCITY %g\n" % wanted.forward)

    @sdk.action(channel="travel")
    async def goto(self, wanted: sdk.Goto, job: sdk.Job):
        self.write(b"GOTO %g %g\n" % (wanted.north, wanted.east))
        job.accepted("on its way")
        await self.expect(b"THERE".__eq__, timeout=None)
        self.steady["pose"] |= {"north": wanted.north, "east": wanted.east}
        self.report()

    @sdk.action(hazardous=True, moves=False)
    def arm(self):
        self.steady["status"]["armed"] = True

    @sdk.action(moves=False)
    def set_mode(self, wanted: SetMode):
        self.steady["status"]["mode"] = wanted.mode


@sdk.hookimpl
def gateway_vehicles():
    return {"buggy": Buggy}
