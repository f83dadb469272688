"""Reading lines in a thread, so that the lease is kept while a person thinks."""

import contextlib
import io
import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from typing import TYPE_CHECKING

from gateway.text import decode_text

if TYPE_CHECKING:
    from prompt_toolkit.completion import Completer

TURN_S = 0.02


class Lines:
    def __init__(
        self, read: Callable[[str], str], forget: Callable[[], None] = lambda: None
    ) -> None:
        self._read, self._forget = read, forget
        self._pending: Future[str] | None = None

    def next(self, prompt: str, meanwhile: Callable[[], None]) -> str:
        """Raises `EOFError` at the end, and `KeyboardInterrupt` for Ctrl-C."""
        if self._pending is None:
            self._pending = Future()
            threading.Thread(target=self._fill, args=(self._pending, prompt), daemon=True).start()
        while not wait([self._pending], TURN_S).done:
            meanwhile()
        pending, self._pending = self._pending, None
        return pending.result()

    def discard(self) -> None:
        """Throw away what a person has typed ahead."""
        self._forget()
        with contextlib.suppress(ImportError):
            import termios

            if sys.stdin.isatty():
                termios.tcflush(0, termios.TCIFLUSH)

    def _fill(self, pending: "Future[str]", prompt: str) -> None:
        try:
            pending.set_result(self._read(prompt))
        except BaseException as error:
            pending.set_exception(error)


@contextlib.contextmanager
def open_lines(make_completer: Callable[[], "Completer"]) -> Iterator[Lines]:
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        yield Lines(_plain_reader())
        return
    from prompt_toolkit import PromptSession
    from prompt_toolkit.input.typeahead import clear_typeahead
    from prompt_toolkit.patch_stdout import patch_stdout

    session = PromptSession[str](completer=make_completer(), complete_while_typing=False)
    with patch_stdout():  # News goes above the line that is being typed.
        yield Lines(
            lambda prompt: session.prompt(prompt, handle_sigint=False),
            lambda: clear_typeahead(session.input),
        )


def _plain_reader() -> Callable[[str], str]:
    # Unbuffered: at exit Python would wait for the lock of a buffer that a thread is reading.
    source: io.RawIOBase | io.BytesIO = io.FileIO(os.dup(0))
    if source.seekable() and not sys.stdin.isatty():  # A file may be UTF-16.
        source = io.BytesIO(decode_text(source.readall()).encode())  # type: ignore[union-attr]

    def read(prompt: str) -> str:
        if sys.stdin.isatty():
            print(prompt, end="", file=sys.stderr, flush=True)
        if not (line := source.readline()):
            raise EOFError
        return decode_text(line)

    return read
