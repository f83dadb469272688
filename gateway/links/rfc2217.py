"""`rfc2217://`: a serial device server that can be asked whether it is still reading.

TCP shows only that the server's kernel has our bytes. If the server stalls, commands would
gather there, and all go out ahead of a stop. It answers a question in its turn among them, so
nothing more is sent while an answer is late.
"""

import contextlib
import os
import queue
import socket
import threading
import time
from collections import deque
from typing import Any

from serial import rfc2217

from gateway.links.port import Settings
from gateway.links.tcp import TcpPort, TurnedAway

LATE_AFTER_S = 0.25
"""Beyond twice the round trip of the first question."""
STALLED_AFTER_S = 0.75
"""Beyond late."""
FIRST_ANSWER_WITHIN_S = 2.0
IDLE_QUESTION_S = 1.0
WAIT_FOR_STALLED_S = 20.0
LAST_WORDS_REPEATS = 3
"""The purge may have cut a frame short."""


class _Client(rfc2217.Serial):
    """pyserial's client, with questions whose answers nobody has to wait for."""

    _telnet_options: list[Any]
    _read_buffer: "queue.Queue[bytes | None]"

    def __init__(self, settings: Settings) -> None:
        self.asked_at: deque[float] = deque()
        self.ended = False
        self._news = threading.Condition()
        super().__init__(None, *settings, timeout=0.2)

    def ask(self) -> None:
        self.asked_at.append(time.monotonic())
        self.rfc2217_send_subnegotiation(rfc2217.SET_BAUDRATE, bytes(4))  # 0 only asks the rate.

    def wait_for_answers(self, seconds: float) -> bool:
        with self._news:
            self._news.wait_for(lambda: self.ended or not self.asked_at, seconds)
        return not self.asked_at

    def unread(self) -> bytes:
        return b"".join(filter(None, self._read_buffer.queue))

    def _telnet_process_subnegotiation(self, suboption: bytes) -> None:
        if self.asked_at and suboption[:2] == rfc2217.COM_PORT_OPTION + rfc2217.SERVER_SET_BAUDRATE:
            with self._news:
                self.asked_at.popleft()
                self._news.notify_all()
        else:
            super()._telnet_process_subnegotiation(suboption)  # type: ignore[misc]

    def _telnet_read_loop(self) -> None:
        # Whatever ends it, such as bytes that are not Telnet, is a lost link and no fault of ours.
        with contextlib.suppress(Exception):
            super()._telnet_read_loop()  # type: ignore[misc]
        with self._news:
            self.ended = self.is_open
            self._news.notify_all()
        self._network_timeout = 0  # So that `open` waits for no more answers.
        for option in self._telnet_options:
            option.state, option.active = rfc2217.INACTIVE, False


class Rfc2217Port(TcpPort):
    """pyserial's calls block here, so a thread makes each, and a pipe carries what is read."""

    def __init__(self, link: str, settings: Settings) -> None:
        self._client = client = _Client(settings)
        client.port = link
        try:
            client.open()
            self._late_after = _time_an_answer(client)
        except OSError as error:
            client.close()
            if client.ended or isinstance(error, ConnectionError):
                raise TurnedAway(link, client.unread()) from None
            raise
        super().__init__(client)
        self.fd, self._pipe = os.pipe()
        os.set_blocking(self.fd, False)
        self._outgoing: queue.Queue[bytes] = queue.Queue()
        self._last_words, self._released = b"", threading.Event()
        for pump in (self._pump_in, self._pump_out):
            threading.Thread(target=pump, name="rfc2217", daemon=True).start()

    def require_kept(self, seconds: float) -> None:
        """The server has shown that, by agreeing to the settings."""

    def read(self) -> bytes:
        self._require_answers()
        return super().read()

    def write(self, data: bytes) -> int:
        self._require_answers()
        if self._outgoing.unfinished_tasks or self._lateness() > 0 or self._has_unsent():
            return 0
        self._outgoing.put(data)
        return len(data)

    def close(self) -> None:
        self._last_words = self.last_words() if self._lateness() > 0 else b""
        super().close()

    def wait_until_free(self) -> None:
        self._released.wait()

    def release(self, discard: bool) -> None:
        self._outgoing.put(b"")
        with contextlib.suppress(OSError):
            if self._last_words or not discard:
                self._outgoing.join()
            if self._last_words:
                self._have_the_last_word()
            if discard:  # The reader holds the socket open until it is woken.
                self._socket.shutdown(socket.SHUT_RD)
        super().release(discard)
        os.close(self.fd)
        self._released.set()

    def _have_the_last_word(self) -> None:
        """A stalled server will still send what it has, so a stop must lie right behind that."""
        client, words = self._client, self._last_words * LAST_WORDS_REPEATS
        client.rfc2217_send_subnegotiation(rfc2217.PURGE_DATA, rfc2217.PURGE_TRANSMIT_BUFFER)
        client.write(words)
        client.ask()
        if client.wait_for_answers(WAIT_FOR_STALLED_S):
            time.sleep(len(words) * self.byte_time)

    def _lateness(self) -> float:
        with contextlib.suppress(IndexError):
            if self._late_after:
                return time.monotonic() - self._client.asked_at[0] - self._late_after
        return 0.0

    def _require_answers(self) -> None:
        if self._lateness() > STALLED_AFTER_S:
            raise OSError("the server has stopped answering: it has stalled, or the network has")

    def _pump_in(self) -> None:
        with contextlib.suppress(OSError), os.fdopen(self._pipe, "wb", buffering=0) as pipe:
            while not self._client.ended or self._client.in_waiting:
                self._require_answers()
                pipe.write(self._client.read(self._client.in_waiting or 1))

    def _pump_out(self) -> None:
        data: bytes | None = None
        while data != b"":
            try:
                data = self._outgoing.get(timeout=IDLE_QUESTION_S)
            except queue.Empty:
                data = None
            with contextlib.suppress(OSError):  # The reader sees the loss, and reports it.
                if data:
                    self._client.write(data)
                if data != b"" and self._late_after and not self._client.asked_at:
                    self._client.ask()
            if data is not None:
                self._outgoing.task_done()


def _time_an_answer(client: _Client) -> float | None:
    """When an answer will count as late. None for a server that gives none."""
    began = time.monotonic()
    client.ask()
    if client.wait_for_answers(FIRST_ANSWER_WITHIN_S):
        return LATE_AFTER_S + 2 * (time.monotonic() - began)
    return None
