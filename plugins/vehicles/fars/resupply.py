"""The resupply vehicle's controller. It serves `fars_station` and the simulator of `fars`."""

import math
from collections.abc import Callable
from typing import Protocol

from gateway.sdk import Failed, Station, TimedOut

from . import protocol
from .equipment import Equipment
from .functions import FUNCTIONS, Exchange, Plant
from .link import Link
from .memory import Carried, Memory
from .protocol import Message
from .reminder import Reminder
from .reports import Display, Handling
from .sequencer import Sequencer
from .timing import PARTINGS, Request

EMERGENCIES = {"BA", "TE", "CS"}
ORDER_FUNCTIONS = {"TF": "transfer", "DL": "download"}
NEEDS_OPERATOR = {*ORDER_FUNCTIONS, "SO", "SI", *protocol.PIECES_CALLED}
INVITES_MOTION = {"CR", "TR", "DR", "GI", "GR", "UR", "FH"}
COUPLINGS = ("dock", *PARTINGS)
SWITCH_PERIOD_S = 0.05
INSISTING_WITHIN_S = 3.0


class Operator(Protocol):
    """The authority for what the receiver's messages start. Without it they move nothing."""

    @property
    def serving(self) -> bool:
        """The receiver may start a transfer or a download."""

    @property
    def attending(self) -> bool:
        """The receiver may start a breakaway."""

    def warn(self, message: str) -> None: ...

    def set_alarm(self, name: str, text: str | None) -> None: ...


class Resupply:
    def __init__(
        self,
        end: Station,
        operator: Operator,
        memory: Memory,
        equip: Callable[[Callable[[], None]], Equipment],
        peer_timeout_s: float,
        piece_s: float,
    ) -> None:
        """`equip` makes the equipment, given what to call when the arm has moved."""
        self._piece_s = piece_s
        self._end, self._operator, self.memory = end, operator, memory
        self._display = Display(end, memory.record)
        self.equipment = equip(self._display.show_arm)
        self.link = Link(end, "receiver", self._on_message, operator.warn)
        self.sequencer = Sequencer(
            end, self.link, memory, self.equipment, peer_timeout_s, self.show, self._ended
        )
        self.undock_request = Request(end, self.show)
        self.linked = False
        self.failure: Failed | None = None
        """Why the last function failed. While it stands, the receiver can start no order."""
        self.finished: str | None = None
        """The last function, if it ran to its end."""
        self._exchange = Exchange()
        self._ordinary: list[Message] = []
        self._said_ba = self._refusal_reported = False
        self._unanswered_ba_at = -math.inf
        self._reminder = Reminder(end, self.link, operator.set_alarm)
        self.ordered: list[Carried] = []
        """The pieces of the latest transfer or download."""
        self._switch_seen = False, False

    @property
    def function(self) -> str | None:
        return self.sequencer.function

    @property
    def latched(self) -> bool:
        """The latches are not known to be open."""
        return self.memory.record.devices["latches"] != "open"

    def begin(self, function: str) -> None:
        self.link.withdraw(INVITES_MOTION)
        self._exchange, self.finished = Exchange(), None
        if function in PARTINGS:
            self._reminder.end()
        if function in (*COUPLINGS, *ORDER_FUNCTIONS.values()):
            self._operator.set_alarm("breakaway_refused", None)
        if function in ("dock", "breakaway"):
            self.linked, self._said_ba = False, function == "breakaway"
            self.undock_request.clear()
        if function == "breakaway":
            self._ordinary.clear()
            self.link.interrupt("BA")
        plant = Plant(
            self.memory.record,
            self.equipment,
            self._exchange,
            lambda: self.undock_request.pending,
            lambda command: self._end.now - self.link.ended_at.get(command, -math.inf),
            self._note_call,
        )
        self.sequencer.begin(function, FUNCTIONS[function](plant))

    def stop(self) -> None:
        """Stop all equipment where it is, and tell the receiver."""
        self._note_parting(self.function)
        self.sequencer.stop()
        self.sequencer.halted = False
        self._ordinary.clear()
        self.link.interrupt("FE", stop=True)
        self.undock_request.clear()

    def show(self) -> None:
        sequencer, devices = self.sequencer, self.memory.record.devices
        self.ordered = self._exchange.accepted or self.ordered
        if self.function == "undock" and self._exchange.answered and sequencer.held:
            self._reminder.begin("undock is halted")
        handling = Handling(
            function=sequencer.function,
            state=sequencer.state,
            halted=sequencer.halted,
            single_step=sequencer.single_step,
            serving=self._operator.serving,
            linked=self.linked,
            undock_requested=self.undock_request.pending,
            clam_shell=devices["clam_shell"],
            latches=devices["latches"],
            door=devices["door"],
            error=str(self.failure) if self.failure else None,
        )
        self._display.show(handling, self.ordered)

    def watch_proximity_switch(self) -> None:
        self._end.every(SWITCH_PERIOD_S, self._read_switch)

    def _read_switch(self) -> None:
        """Appendix B, BA. Only a change counts, so that a breakaway that fails is not retried."""
        seen = self.latched and not self.equipment.at_port, self._operator.attending
        if seen != self._switch_seen and seen[0] and self.function != "breakaway":
            self._break_away("the proximity switch shows that the receiver has pulled away")
        self._switch_seen = seen

    def _note_call(self, count: int) -> None:
        self._exchange.called += count
        self._exchange.due_at = self._end.now + count * self._piece_s

    def _note_parting(self, function: str | None) -> None:
        """Once UR, UD or BA has gone out, the receiver may hold the link ended, come what may."""
        if function == "undock" and self._exchange.listening:
            self.linked = False
        # After a restart, only the door shows that a docking or a parting was under way.
        unfinished = function in COUPLINGS or self.memory.record.devices["door"] != "open"
        if self.linked or not self.latched:
            self._reminder.end()
        elif unfinished:
            self._reminder.begin(f"{function or 'a docking or a parting'} was cut short")

    def _ended(self, function: str, failure: Failed | None) -> None:
        self._note_parting(function)
        if failure is None:
            self.finished = function
            self.link.withdraw(INVITES_MOTION)
            if function == "undock":
                self.undock_request.clear()
        else:
            self.failure = failure
            self._operator.warn(str(failure))
            halted = self.sequencer.halted
            self.stop()
            # The equipment is sound if it was only the receiver that fell silent.
            if isinstance(failure, TimedOut) and function in ORDER_FUNCTIONS.values():
                self.sequencer.halted = halted
                self.begin("put_away")
        self.show()

    def _on_message(self, message: Message) -> None:
        """Ordinary messages wait until all that arrived with them is read (section 6.1.3)."""
        if message.command not in EMERGENCIES:
            self._reminder.note(message)
            self._ordinary.append(message)
            self._end.after(0, self._next_ordinary)
            return
        self._ordinary = [waiting for waiting in self._ordinary if waiting.command in ("RI", "TH")]
        if message.command == "BA":
            self._on_breakaway()
        else:
            self._on_cancel(message)

    def _on_breakaway(self) -> None:
        if self.latched and self.function != "breakaway":
            self._break_away("the receiver is breaking away (BA)")
        elif self._said_ba and self._end.now - self._unanswered_ba_at > INSISTING_WITHIN_S:
            # It may be the answer to our own BA. If another follows, ours was not heard.
            self._unanswered_ba_at = self._end.now
        else:
            self._said_ba, self._unanswered_ba_at = True, -math.inf
            self.link.interrupt("BA")

    def _break_away(self, why: str) -> None:
        if self._operator.attending:
            self._operator.warn(why)
            self.begin("breakaway")
        else:
            # To answer BA would tell the receiver that it is free to drive off.
            text = f"{why}, and the latches are closed; `breakaway` opens them"
            self._operator.warn(text)
            self._operator.set_alarm("breakaway_refused", text)
            self.stop()

    def _on_cancel(self, message: Message) -> None:
        self.undock_request.clear()
        is_error = message.command == "TE"
        if is_error:
            self._operator.warn(f"the receiver has stopped or cannot go on ({message})")
        if self.function in ORDER_FUNCTIONS.values():
            self.link.withdraw({"CC", "SV"})
            self.begin("put_away")
        elif self.function == "undock" and is_error:
            self._ended("undock", Failed(f"undock was ended by the receiver ({message})"))

    def _next_ordinary(self) -> None:
        if not self._ordinary:
            return
        message = self._ordinary.pop(0)
        if message.command in NEEDS_OPERATOR and self.latched and self._refuses(message):
            return
        # An RI with the latches open is the receiver making sure of that; silence is its answer.
        if not (self._takes(message) if self.latched else message.command == "RI"):
            self._operator.warn(f"ignored {message}, which is out of sequence")

    def _refuses(self, message: Message) -> bool:
        if self.function in ("transfer", "download", "dock", "breakaway"):
            return False
        if self.failure:
            why = f"{self.failure}; put that right before you `serve` again"
        elif not self._operator.serving:
            why = "the station is not serving; send `serve`"
        elif message.command in ORDER_FUNCTIONS and self.function not in (None, "put_away"):
            why = f"{self.function} is in progress"
        else:
            self._refusal_reported = False
            return False
        if not self._refusal_reported:
            self._operator.warn(f"answered {message} with FE: {why}")
        self._refusal_reported = True
        self.link.send(Message("FE"))
        return True

    def _takes(self, message: Message) -> bool:
        """Act on an ordinary message, if it is in sequence."""
        exchange, function = self._exchange, self.function
        ordering = function in ORDER_FUNCTIONS.values() and exchange.listening
        between_orders = (
            ordering
            and not (exchange.order or exchange.closed)
            and exchange.called == len(exchange.planned)
            and not (exchange.planned and exchange.whole)
        )
        match message.command:
            case "RI":
                self._end.spawn(self._report_inventory())
            case "TH" if function == "dock" and exchange.listening:
                self.linked = exchange.answered = True
            case "TF" | "DL" as command if self.linked and function in (None, "put_away"):
                self.begin(ORDER_FUNCTIONS[command])
            case "TF" | "DL" as command if function == ORDER_FUNCTIONS[command]:
                if exchange.planned or exchange.order:
                    return False
                if exchange.listening:  # Our CR was lost. Otherwise it is still to come.
                    self.link.send(Message("CR"))
            case "SO" | "SI" if between_orders:
                exchange.order = message
                self.link.withdraw({"CR", "TR", "DR", "SV"})  # A repeat would pass for its answer.
            case "GO" | "GI" | "GR" if ordering and function == "transfer":
                return self._takes_call(message.command)
            case "CC" if ordering and not (exchange.planned and exchange.whole):
                exchange.closed = True
                if exchange.called < len(exchange.planned):
                    self.begin("put_away")
                    self.link.send(Message("FE"))  # The receiver's call may have been lost.
            case "UD" if function == "undock" and exchange.listening:
                exchange.answered = True
            case "UR" if function == "undock" and exchange.listening:
                exchange.answered = True
                self.link.send(Message("UD"))
            case "UR" if function is None:
                if not self.undock_request.pending:
                    self._operator.warn("the receiver asks to undock (UR); send `undock` to agree")
                self.undock_request.make()
            case _:
                return False
        return True

    def _takes_call(self, command: str) -> bool:
        exchange = self._exchange
        rest = [what.piece for what in exchange.planned[exchange.called :]]
        fits = bool(rest) and command in ("GI", protocol.call_for(rest))
        if fits:
            self._note_call(protocol.PIECES_CALLED[command])
        return fits

    async def _report_inventory(self) -> None:
        answer = Message("VI", protocol.pack_inventory(self.memory.record.inventory()))
        try:
            await self.memory.saved()
        except Failed as error:
            self._operator.warn(f"answered RI with FE: {error}")
            answer = Message("FE")
        self.link.withdraw({"VI"})
        self.link.send(answer)
