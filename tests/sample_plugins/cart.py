"""A vehicle for the tests, which speaks in words and has one command of every kind."""

import os
import time
from typing import Annotated

from gateway import sdk


class Lift(sdk.Args):
    rate: sdk.Effort = 0.0
    gear: int = 0


class Note(sdk.Args):
    text: str = ""
    volume: Annotated[float, sdk.unit("dB", 0, 100)] | None = None


class Battery(sdk.Telemetry):
    voltage: sdk.Volts | None
    state: str = "fine"
    cells: dict[str, float] = {}


class CartOptions(sdk.Options):
    label: str = ""


def square(number):
    if number == "die":
        os._exit(1)
    return number**2, os.getpid()


class Cart(sdk.Driver):
    options: CartOptions
    baud = 115200
    framing = sdk.Lines(max_length=80)
    telemetry = (sdk.Pose, Battery)
    top_speed = 2.0

    def start(self):
        self.refusal = None
        self.route = None

    def stop(self):
        self.write(b"STOP\n")

    def estop(self):
        self.write(b"ESTOP\n")

    def check(self, name, args):
        if self.refusal:
            raise sdk.Refused(self.refusal)

    def path(self, name, args):
        return self.route

    def on_frame(self, frame):
        word, *numbers = frame.split()
        if word == b"V":
            self.publish(Battery(float(numbers[0])))
        elif word == b"P":
            self.publish(sdk.Pose(*map(float, numbers)))
        elif not self.deliver(word):
            raise ValueError(word)

    @sdk.setpoint
    def drive(self, wanted: sdk.Drive):
        """Drive the wheels."""
        self.write(b"DRIVE %g %g\n" % (wanted.forward, wanted.turn))

    @sdk.setpoint
    def velocity(self, wanted: sdk.Velocity):
        self.write(b"VELOCITY %g %g %g\n" % (wanted.forward, wanted.right, wanted.yaw_rate))

    @sdk.setpoint
    def lift(self, wanted: Lift):
        self.write(b"LIFT %g\n" % wanted.rate)

    @sdk.setpoint(moves=False)
    def horn(self, wanted: Lift):
        self.write(b"HORN %g\n" % wanted.rate)

    @sdk.action(channel="travel")
    async def goto(self, wanted: sdk.Goto, job: sdk.Job):
        """Go to a place."""
        answer = await self.ask(b"GOTO\n", lambda word: word in (b"OK", b"NO"), timeout=5, tries=2)
        if answer == b"NO":
            raise sdk.Failed("the cart said no")
        job.accepted("on its way")
        job.progress(0.5, "half way")
        await self.expect(b"THERE".__eq__, timeout=None)
        return {"arrived": True}

    @sdk.action(hazardous=True)
    def dump(self, wanted: Note):
        """Tip the load."""
        self.write(b"DUMP\n")

    @sdk.action(moves=False)
    def say(self, wanted: Note):
        self.write(b"SAY %s\n" % wanted.text.encode())

    @sdk.query
    def label(self):
        return self.options.label

    @sdk.query
    async def listen(self):
        return (await self.expect(b"HELLO".__eq__, timeout=60)).decode()

    @sdk.action(moves=False, needs_link=False)
    async def remember(self, wanted: Note):
        before = self.store.read("note")
        self.store.write("note", wanted.text)
        await self.store.saved()
        return before

    @sdk.query
    async def think(self, wanted: Note):
        return await self.compute(square, int(wanted.text) if wanted.text != "die" else "die")

    @sdk.query
    def misbehave(self, wanted: Note):
        """Crash, hang or flood."""
        if wanted.text == "hang":
            time.sleep(600)
        while wanted.text == "flood":
            self.publish(Battery(12.0))
        raise RuntimeError("a bug in the driver")


class Moody(sdk.Interlock):
    """Does as the sign of `turn` says: raises, hangs, or hangs where no signal reaches."""

    def check(self, proposal):
        turn = getattr(proposal.args, "turn", 0)
        if turn == 0.1:
            raise ZeroDivisionError("a bug in the interlock")
        while turn == 0.2:
            time.sleep(1)
        if turn == 0.3:
            sum(range(10**13))


@sdk.hookimpl
def gateway_vehicles():
    return {"cart": Cart}


@sdk.hookimpl
def gateway_interlocks():
    return {"moody": Moody}
