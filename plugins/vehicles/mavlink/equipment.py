"""The commands that read or set up the autopilot, and that work its named outputs."""

from typing import Any

from gateway.sdk import Args, BadArgs, Job, Refused, action, query, suggest

from .attachment import Attachment
from .dialogues import float32
from .messages import BY_NAME
from .protocol import Order
from .settings import GetParameter, RequestMessage, SetParameter, SetRelay, SetServo

LARGEST_INTEGER = 2**32


class Equipment(Attachment):
    def check(self, name: str, args: Args) -> None:
        if isinstance(args, SetParameter):
            self._check_parameter(args)
        elif isinstance(args, RequestMessage) and args.name.lower() not in BY_NAME:
            raise BadArgs(
                f"name: no message is called '{args.name}'; {suggest(args.name, BY_NAME)}"
            )
        elif isinstance(args, SetServo | SetRelay):
            outputs = self.options.servos if isinstance(args, SetServo) else self.options.relays
            if args.name not in outputs:
                raise BadArgs(
                    f"name: the options name no '{args.name}'; {suggest(args.name, outputs)}"
                )

    @query
    async def get_parameter(self, wanted: GetParameter) -> dict[str, Any]:
        """Read one of the autopilot's parameters."""
        name = wanted.name.upper()
        return {"name": name, "value": await self._dialogues.read_parameter(self._target, name)}

    @action(moves=False, alters=True)
    async def set_parameter(self, wanted: SetParameter, job: Job) -> dict[str, Any]:
        """Change one of the autopilot's parameters."""
        name = wanted.name.upper()
        with self._sticks.changing(name):
            value = await self._parameters.write(name, wanted.value)
        if value != wanted.value:
            job.progress(
                detail=f"{wanted.value!r} was rounded to {value!r}, which is all that fits"
            )
        return {"name": name, "value": value}

    @query
    async def list_parameters(self, job: Job) -> dict[str, Any]:
        """Read all of the autopilot's parameters. On a radio that can take a minute."""
        every = await self._parameters.read_all(job.progress)
        return {
            "parameters": {name: value for name, value, _ in every},
            "types": {name: kind for name, _, kind in every},
        }

    @query
    async def request_message(self, wanted: RequestMessage) -> dict[str, Any]:
        """Ask once for a message that is not streamed, such as `autopilot_version`."""
        return await self._dialogues.request(self._target, wanted.name.lower())

    @action(moves=False, alters=True)
    async def set_servo(self, wanted: SetServo, job: Job) -> dict[str, int]:
        """Set a light or a gripper that the option `servos` names. A stop leaves it as it is."""
        servo = self.options.servos[wanted.name]
        pulse = round(servo.range[0] + wanted.level * (servo.range[1] - servo.range[0]))
        await self._work_output(Order.SET_SERVO, servo.output, pulse, wanted.name, job)
        return {"pulse": pulse}

    @action(moves=False, alters=True)
    async def set_relay(self, wanted: SetRelay, job: Job) -> None:
        """Switch a relay that the option `relays` names. A stop leaves it as it is."""
        number = self.options.relays[wanted.name]
        await self._work_output(Order.SET_RELAY, number, wanted.on, wanted.name, job)

    async def _work_output(
        self, order: Order, number: int, value: int, name: str, job: Job
    ) -> None:
        def frame(attempt: int) -> bytes:
            return self._target.order(order, number, value, attempt=attempt)

        await self._dialogues.order(order, frame, f"to set {name}", job)

    def _check_parameter(self, wanted: SetParameter) -> None:
        value = float(wanted.value)
        if value.is_integer() and abs(value) < LARGEST_INTEGER and float32(value) != value:
            raise BadArgs(
                f"value: MAVLink would round {value:.0f} to {float32(value):.0f}, since it "
                "carries a parameter as a 32-bit float"
            )
        in_use = self._target.armed and self._sticks.in_use
        if in_use and self._sticks.depend_on(wanted.name.upper()):
            raise Refused(f"{wanted.name} would turn our sticks' rest into throttle; disarm first")
