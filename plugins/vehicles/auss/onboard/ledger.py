"""What has become of each command string, so that a repeat is answered and not run again."""

from dataclasses import dataclass

from ..protocol import LAST_SERIAL, OPEN_STATES, UNNUMBERED, Message, Receipt, State, serials_ahead
from .modem import Modem

REMEMBERED = 256
REPORTS_OF_AN_END = 12
MAX_RECEIPTS = 48
MAX_TEXT = 900


@dataclass(eq=False)
class Entry:
    serial: int
    state: State = "queued"
    fraction: float = 0.0
    reply: str = ""
    reports_left: int = REPORTS_OF_AN_END


class Ledger:
    def __init__(self, modem: Modem) -> None:
        self._modem = modem
        self._entries: dict[int, Entry] = {}
        self.newest = UNNUMBERED
        self.said: list[Message] = []

    def repeat(self, serial: int) -> bool:
        """If this string has been heard before, say again what became of it."""
        entry = self._entries.get(serial)
        if entry:
            entry.reports_left = REPORTS_OF_AN_END
            if entry.reply:
                self._modem.messages.appendleft(Message(serial, entry.reply))
        return entry is not None

    def open(self, serial: int) -> Entry:
        entry = Entry(serial)
        if serial == UNNUMBERED:
            return entry
        self._entries[serial] = entry
        if not self.newest or serials_ahead(serial, self.newest) > 0:
            self.newest = serial
        for old in [old for old in self._entries.values() if old.state not in OPEN_STATES]:
            coming_round = serials_ahead(self.newest, old.serial) > LAST_SERIAL // 4
            if coming_round or len(self._entries) > REMEMBERED:
                del self._entries[old.serial]
        return entry

    def mark(self, entry: Entry, state: State, reply: str = "") -> None:
        if entry.state in OPEN_STATES:
            entry.state, entry.reply = state, (reply or entry.reply)[:MAX_TEXT]
            if entry.reply and state not in OPEN_STATES:
                self.say(entry.reply, entry.serial)
            self._modem.announce()

    def say(self, text: str, serial: int = UNNUMBERED) -> None:
        self.said = [*self.said[-253:], Message(serial, text)]
        self._modem.messages.append(self.said[-1])

    def receipts(self) -> list[Receipt]:
        """For one status report: all that are open, and the newest of those that have ended."""
        entries = self._entries.values()
        still_open = [entry for entry in entries if entry.state in OPEN_STATES]
        ended = [e for e in entries if e.reports_left and e.state not in OPEN_STATES]
        ended.sort(key=lambda entry: -entry.reports_left)
        ended = ended[: max(0, MAX_RECEIPTS - len(still_open))]
        for entry in ended:
            entry.reports_left -= 1
        return [
            Receipt(e.serial, e.state, int(100 * max(0, min(1, e.fraction))), bool(e.reply))
            for e in still_open + ended
        ]
