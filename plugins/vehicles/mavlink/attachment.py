"""The part of the driver that attaches to an autopilot, keeps its lease alive, and stops it."""

import dataclasses
import functools
from collections.abc import Callable

from gateway.sdk import (
    ConfigError,
    Drive3D,
    Evidence,
    Failed,
    Handling,
    Job,
    Refused,
    StopOrder,
    Task,
    TimedOut,
    Velocity3D,
)

from . import transfers
from .autopilot import Autopilot
from .dialogues import Dialogues
from .families import Family
from .halt import QUESTION, REPEAT_S, Halt
from .listener import Listener
from .messages import Fields
from .parameters import Parameters
from .presence import Presence
from .protocol import ARDUPILOT, Order
from .sticks import Sticks
from .transfers import Transfers
from .tuning import KEEPS_SETPOINT_S, Tuning

CONFIRM_WITHIN_S = 10.0
PING_S = 1.0
PING_AFTER_S = 2.0  # By then a vehicle that needs no prompting has been heard.
NOT_HEARD = "no autopilot has been heard, and the right stop depends on the kind of vehicle"


class Attachment(Listener):
    stop_repeat_period = REPEAT_S
    stop_overdue_after = 15.0  # From full speed ArduRover coasts for 10 s.

    # These are set once an autopilot has been heard; until then no command is admitted.
    _target: Autopilot
    _family: Family
    _halt: Halt
    _presence: Presence
    _sticks: Sticks
    _parameters: Parameters
    _tuning: Tuning
    _transfers: Transfers

    def start(self) -> None:
        super().start()
        options = self.options
        if options.keep_station and options.estop_disarms:
            raise ConfigError(
                "keep_station: a boat cannot keep station once estop_disarms has acted"
            )
        self.top_speed = options.top_speed
        self._dialogues = Dialogues(self)
        for name, outputs in (("set_servo", options.servos), ("set_relay", options.relays)):
            if not outputs:
                del self.commands[name]
        self._all_commands = dict(self.commands)
        self._no_stop: str | None = NOT_HEARD
        self._declined_a_stop = False
        self._deferred: Task | None = None
        self._setting_off = False
        self._course_is_checked = False
        """An interlock has asked where a command goes."""
        self.handlers |= {
            "command_ack": self._dialogues.note_ack,
            "param_value": self._on_parameter,
            "rc_channels": self._on_sticks,
            **{name: functools.partial(self._on_transfer, name) for name in transfers.MESSAGES},
        }
        self._unheard_since: float | None = self.now
        if self.must_speak_first:
            self.every(PING_S, self._ping)

    def on_open(self) -> None:
        self._unheard_since = self.now

    def on_link(self, up: bool) -> None:
        self._unheard_since = None if up else self.now
        if up:  # It may have restarted. Any stop that is owed goes first.
            self.after(0.0, lambda: self.on_lease(self.leased))

    def on_autopilot(self, autopilot: Autopilot) -> None:
        if self._no_stop is None:  # What was meant for one kind of vehicle can harm another.
            self._halt.allow_motion()
            self._presence.end()
            self._parameters.stop_reading()
            if self.leased or autopilot.address == self._target.address or self.estopped:
                self.trip(f"system {autopilot.system} is now another kind of vehicle")
        elif self._declined_a_stop and autopilot.family:
            self.trip("a stop was declined for another component, before the autopilot was heard")
        self._target, self.failsafe, self.failsafe_action = autopilot, None, None
        self.commands.clear()
        if autopilot.family is None:
            self._no_stop = autopilot.why_monitored
            self.notes = f"No commands and no stop: {self._no_stop}."
            if autopilot.make == ARDUPILOT:
                self.commands["get_parameter"] = self._all_commands["get_parameter"]
            return
        self._no_stop, self._family, self._declined_a_stop = None, autopilot.family, False
        self._offer_commands(autopilot.family)
        self._parameters = Parameters(self, self._dialogues, autopilot)
        self._tuning = Tuning(self.options, autopilot, self._parameters)
        self._transfers = Transfers(self, autopilot)
        self._sticks = Sticks(self, self._dialogues, autopilot)
        self._halt = Halt(self, self._dialogues, autopilot, self._sticks)
        self._presence = Presence(self, self._dialogues, autopilot, self._sticks, self._parameters)
        self._write_notes()
        if self._unheard_since is None:
            self.on_link(True)

    def on_lease(self, held: bool) -> None:
        if self._no_stop is None:
            self._presence.begin() if held else self._presence.end()
            self._parameters.refresh([*self._presence.parameters, *self._tuning.parameters] * held)

    def stop(self) -> str | None:
        return self._begin_halt(emergency=False)

    def estop(self) -> str | None:
        return self._begin_halt(emergency=True)

    def stop_bytes(self) -> bytes:
        return b"" if self._no_stop else self._halt.blind_stop()

    def insist_on_stop(self, stop: StopOrder) -> None:
        if self._no_stop is None:
            self._halt.repeat(stop)

    def stop_evidence(self, stop: StopOrder) -> Evidence:
        if self._no_stop is not None:
            return Evidence("unclear", self._no_stop)
        return self._halt.witness.evidence(stop)

    def present_handling(self) -> Handling:
        if self._no_stop is not None:
            return Handling(self.top_speed, keeps_setpoint=KEEPS_SETPOINT_S)
        return self._tuning.handling(setting_off=self._setting_off)

    def leaves_motion(self, name: str) -> bool:
        return self._no_stop is None and self._halt.witness.may_drive_itself

    @property
    def _modes(self) -> list[str]:
        return [mode for mode in self._family.modes.values() if mode != "initialising"]

    async def _change_mode(self, mode: str, job: Job | None = None) -> None:
        target, halt, sticks = self._target, self._halt, self._sticks
        ends_a_stop = halt.under_way
        in_a_mission = ends_a_stop and halt.witness.may_drive_itself

        def frame(attempt: int) -> bytes:
            halt.witness.note_mode_asked(mode)
            # Sticks outlast a change of mode, and would be obeyed again.
            rest = halt.neutral() if ends_a_stop else sticks.rest() if sticks.in_use else b""
            return rest + target.set_mode(mode, attempt)

        try:
            await self._dialogues.order(Order.SET_MODE, frame, f"the mode {mode}", job)
            await self._confirm(lambda: target.mode == mode, f"in {mode}")
        except Failed as error:
            if in_a_mission or isinstance(error, TimedOut):
                self.trip(f"set_mode left the vehicle's mode in doubt: {error}")
            raise

    def _take_control(self, *, moving: bool) -> None:
        self._presence.piloting = True
        if self._deferred:
            self._deferred.cancel()
        self._halt.allow_motion() if moving else self._halt.keep_at_rest()

    def _require_armed(self, name: str) -> None:
        if not self._target.armed:
            raise Refused(f"the vehicle is disarmed, and would ignore {name}; send arm first")

    async def _confirm(self, holds: Callable[[], bool], state: str) -> None:
        """`ACCEPTED` means only that it will try, so wait for a heartbeat that shows it."""
        target, before = self._target, self._target.heard_at
        await self.until(
            lambda: target.heard_at > before and holds(),
            CONFIRM_WITHIN_S,
            f"a heartbeat that shows the vehicle {state}",
        )

    def _offer_commands(self, family: Family) -> None:
        commands = self.commands
        commands.update(self._all_commands)
        holding = {"mode": [family.hold_mode]}
        commands["set_mode"] = dataclasses.replace(commands["set_mode"], protective=holding)
        for name, args in (("drive", Drive3D), ("velocity", Velocity3D)) if family.dives else ():
            commands[name] = dataclasses.replace(commands[name], args=args)

    def _write_notes(self) -> None:
        self.notes = f"An ArduPilot {self._target.kind}. Modes: {', '.join(self._modes)}."
        if outcome := self._presence.outcome:
            self.notes += f" Its own failsafe: {outcome.words}."

    def _ping(self) -> None:
        """Unlike a heartbeat, this tells no failsafe that an operator is present."""
        if self._unheard_since is not None and self.now - self._unheard_since >= PING_AFTER_S:
            self.write(self.sender.frame("ping"))

    def _begin_halt(self, *, emergency: bool) -> str | None:
        if self._no_stop is None:
            self._halt.begin(emergency=emergency)
        self._declined_a_stop = self._no_stop not in (None, NOT_HEARD)
        return self._no_stop

    def _on_sticks(self, fields: Fields) -> None:
        if self._no_stop is None:
            self._halt.witness.note_sticks(fields)

    def _on_transfer(self, name: str, fields: Fields) -> None:
        if self._no_stop is None:
            self._transfers.note(name, fields)

    def _on_parameter(self, fields: Fields) -> None:
        if self._no_stop is None:
            if fields["param_id"] == QUESTION:
                self._halt.witness.note_answer()
            if not self._parameters.note(fields):
                return
            self._presence.note_parameter(fields)
            self._write_notes()
        while self.deliver(fields):  # One answer serves all who asked for that name.
            pass
