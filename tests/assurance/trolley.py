"""The explorer's vehicle: small enough to run many thousands of times, and unforgiving.

It keeps its last order for ever, has no failsafe, and its driver writes each order a little later
from a task.
"""

from gateway import sdk
from gateway.testing import VehicleContract

TURN_COMES_AFTER_S = 0.08


class TrolleySimulator(sdk.Simulator):
    framing = sdk.Lines(max_length=20)

    def start(self):
        self.speed = 0.0
        self.every(0.5, lambda: self.write(b"%g\n" % self.speed))

    def on_frame(self, frame):
        self.speed = float(frame.removeprefix(b"GO "))

    @property
    def moving(self):
        return self.speed != 0


class Trolley(sdk.Driver):
    baud = 115200
    framing = sdk.Lines(max_length=20)
    telemetry = (sdk.Pose,)
    silence_timeout = 2.0
    simulator = TrolleySimulator

    @sdk.setpoint
    def drive(self, wanted: sdk.Drive):
        self.spawn(self._write_in_turn(b"GO %g\n" % wanted.forward))

    async def _write_in_turn(self, frame):
        await self.sleep(TURN_COMES_AFTER_S)
        self.write(frame)

    def stop(self):
        self.write(b"GO 0\n")

    def on_frame(self, frame):
        self.publish(sdk.Pose(speed=float(frame)))
        self.heard()


class TrolleyKit(VehicleContract):
    driver = Trolley
    patience = 1.5
