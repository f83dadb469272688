"""Finding the reply to the one request that has the line."""

from collections.abc import Callable

from gateway.sdk.exchange import Exchange

MAX_REPLY_BYTES = 1 << 20
MAX_REMEMBERED = 64


class Replies:
    def __init__(self, is_valid: Callable[[bytes, bytes], bool]) -> None:
        self._is_valid = is_valid
        self._request: Exchange | None = None
        self._on_reply: Callable[[], object] = bool
        self._so_far = b""
        self._remembered: dict[bytes, Exchange] = {}
        self.requests = 0
        self.to_another = False
        """In a replay: what comes answers a request that this driver has not made."""

    def expect(self, request: Exchange, on_reply: Callable[[], object]) -> None:
        self._request, self._on_reply, self._so_far = request, on_reply, b""
        self.requests += 1

    def give_up(self) -> None:
        self._request = None

    @property
    def measuring(self) -> bool:
        """The bytes that come next are a reply, whose end only the request knows."""
        return self._request is not None and self._request.end is not None

    def measure(self, data: bytes) -> bytes | None:
        """Take bytes while `measuring`. Once the reply is whole, returns what followed it.

        Raises `ValueError` for a damaged one, whose request then waits out its time: the rest of
        it may still be on the line.
        """
        request, self._request = self._request, None
        assert request is not None
        so_far = self._so_far = self._so_far + data
        length = request.reply_length(so_far)
        if length is not None and len(so_far) >= length:
            if not self._accept(request, so_far[:length]):
                raise ValueError("the reply is damaged")
            return so_far[length:]
        if len(so_far) > MAX_REPLY_BYTES:
            raise ValueError("the reply has no end")
        self._request = request
        return None

    def claim(self, frame: bytes) -> bool:
        """Whether a frame that the driver's `framing` has cut is the reply."""
        return self._request is not None and self._accept(self._request, frame)

    def remember(self, request: Exchange) -> None:
        """In a replay nothing is sent, but the recording may hold the same request."""
        if len(self._remembered) < MAX_REMEMBERED or request in self._remembered:
            self._remembered[bytes(request)] = request

    def overhear(self, recorded: bytes) -> None:
        self.give_up()
        request = self._remembered.get(recorded)
        self.to_another = request is None
        if request:
            self.expect(request, bool)

    def _accept(self, request: Exchange, reply: bytes) -> bool:
        if not self._is_valid(bytes(request), reply):
            return False
        request.succeed(reply)
        self._request = None
        self._on_reply()
        return True
