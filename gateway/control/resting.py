"""Repeating the rest of a setpoint that has ended while other motion goes on.

No stop is called for then, so a single lost frame would leave that part of the vehicle running.
"""

from collections.abc import Callable

from gateway.control.jobs import JobRecord
from gateway.sdk.clock import Clock, Timer
from gateway.sdk.commands import Command
from gateway.sdk.vocabulary import TRAVEL_COMMANDS

REPEAT_S = 1.0


class Resting:
    def __init__(
        self,
        real_time: Clock,
        moving: Callable[[], list[Command]],
        send_rest: Callable[[JobRecord], None],
    ) -> None:
        self._real_time, self._moving, self._send_rest = real_time, moving, send_rest
        self._timers: dict[str, tuple[Command, Timer]] = {}

    def begin(self, job: JobRecord) -> None:
        def repeat() -> None:
            self._send_rest(job) if self._moving() else self.end()

        if not any(_overrides(other, job.command) for other in self._moving()):
            self._timers[job.name] = job.command, self._real_time.every(REPEAT_S, repeat)

    def note_command(self, command: Command) -> None:
        """Rest must not fight a new command. Any moving action may work the same parts."""
        for name, (resting, timer) in list(self._timers.items()):
            if command.kind == "action" or _overrides(command, resting):
                timer.cancel()
                del self._timers[name]

    def end(self) -> None:
        while self._timers:
            self._timers.popitem()[1][1].cancel()


def _overrides(command: Command, resting: Command) -> bool:
    return (
        command.name == resting.name
        or {command.name, resting.name} <= TRAVEL_COMMANDS
        or (command.channel is not None and command.channel == resting.channel)
    )
