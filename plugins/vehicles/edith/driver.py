"""The `edith` vehicle: the gateway plays the high-level control system.

It is built in layers, each of which uses only those before it: `link`, `manual`, `joystick`,
`automatic`, `correcting`, `teaching`, `defining`, `remembering`, and here
the low level's settings and the trace.
"""

from typing import Any

from msgspec.structs import asdict

from gateway.sdk import Lazy, Linkage, Pose, Refused, action, query

from .commands import Dock, NewFile, Output, SampleTime, SetLoop, Trace
from .errors import REMEDIES, in_words
from .machine import UNITS
from .protocol import Loop, Verb
from .remembering import Remembering
from .telemetry import Control, Joints, Program, Sensors, Servos
from .trace import as_csv


class Edith(Remembering):
    """EDITH, an articulated boom for fusion-reactor maintenance, with teach and repeat."""

    telemetry = (Joints, Pose, Linkage, Servos, Sensors, Control, Program)
    simulator = Lazy(__package__, "simulator:EdithSimulator")

    @action(moves=False)
    async def clear_fault(self) -> None:
        """Let the low level take set points again after a fault. Nothing moves."""
        await self._while_parked("clear_fault", Verb.CLEAR_FAULT)

    @action(moves=False, hazardous=True, alters=True)
    async def dock(self, wanted: Dock) -> None:
        """Change the work unit, and with it the joints, limits and loop parameters."""
        self.require_idle()
        with self.busy_with("dock"):
            await self.come_to_rest()
            await self.dock_unit(UNITS.index(wanted.unit))

    @action(moves=False, alters=True)
    async def output(self, wanted: Output) -> None:
        """Switch a digital output."""
        await self.request(Verb.OUTPUT, wanted.number - 1, wanted.on)

    @action(moves=False, hazardous=True, alters=True)
    async def set_loop(self, wanted: SetLoop) -> dict[str, float]:
        """Set a joint's gains and limits, for as long as and whenever this work unit is docked."""
        axis = self.machine.index(wanted.joint)
        if (wanted.force_low or wanted.force_high) and not self.machine.axes[axis].force_sensor:
            raise Refused(f"{wanted.joint} has no force sensor, so no force limit could hold")
        self.require_idle()
        with self.busy_with("set_loop"):
            await self.come_to_rest()
            given = {k: v for k, v in asdict(wanted).items() if k != "joint" and v is not None}
            loop = await self._read_loop(axis) | given
            await self.request(Verb.WRITE_LOOP, axis, *loop.values())
        return loop

    @action(moves=False, alters=True)
    async def sample_time(self, wanted: SampleTime) -> None:
        """Set the period of the position loops."""
        await self._while_parked("sample_time", Verb.SAMPLE_TIME, wanted.milliseconds)

    @query
    def errors(self) -> dict[str, Any]:
        """The low level's present fault with what to do about it, and the same for every fault."""
        remedies = {in_words(fault): remedy for fault, remedy in REMEDIES.items()}
        return {"fault": self.fault, "remedy": self.remedy, "remedies": remedies}

    @query
    async def parameters(self) -> dict[str, Any]:
        """Each joint's range, full speed and frame, and its loop as the low level holds it."""
        joints: dict[str, Any] = {}
        for index, axis in enumerate(self.machine.axes):
            limits = {"unit": axis.unit, "low": axis.low, "high": axis.high, "speed": axis.speed}
            joints[axis.name] = limits | await self._read_loop(index)
        for name, frame in zip(joints, self.kinematics.frames, strict=False):
            joints[name]["frame"] = frame
        return joints

    @query(needs_link=False)
    async def trace(self, wanted: Trace) -> dict[str, str]:
        """Set point, position and effort at the latest samples of motion, as CSV."""
        indices = map(self.machine.index, wanted.joints or self.machine.names)
        axes = {index: self.machine.axes[index] for index in indices}
        return {"csv": await self.compute(as_csv, list(self.samples)[-wanted.samples :], axes)}

    @action(moves=False, needs_link=False)
    async def save_trace(self, wanted: NewFile) -> dict[str, Any]:
        """Write the whole trace to the state folder as CSV."""
        file, samples = f"{wanted.name}.csv", list(self.samples)
        self.require_free(file, wanted.replace)
        self.store.write(
            file, await self.compute(as_csv, samples, dict(enumerate(self.machine.axes)))
        )
        await self.store.saved()
        return {"file": file, "samples": len(samples)}

    async def _while_parked(self, activity: str, verb: Verb, subject: int = 0) -> None:
        self.require_idle()
        with self.busy_with(activity):
            await self.come_to_rest()
            await self.request(verb, subject)

    async def _read_loop(self, axis: int) -> dict[str, float]:
        values = await self.request(Verb.READ_LOOP, axis)
        return {key: float(f"{v:.6g}") for key, v in zip(Loop._fields, values, strict=False)}
