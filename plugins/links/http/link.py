"""A driver writes `METHOD /path body`, and receives `STATUS body`."""

import base64
import contextlib
import http.client
import re
import socket
import ssl
import struct
from pathlib import Path
from typing import Annotated
from urllib.parse import quote, unquote, urlsplit

from gateway import sdk

MAX_BODY_BYTES = 1 << 20
_REQUEST = re.compile(rb"([A-Z]+) (/\S*)(?: (.*))?", re.DOTALL)
_LEFT_AS_IS = "!#$%&'()*+,/:;=?@[]"


class HttpOptions(sdk.Options):
    timeout: Annotated[float, sdk.unit("s", 0.05, 30)] = 1.0
    accept: str = ""
    """Statuses from 300 up, with commas, that go to the driver and do not lose the link."""
    content_type: str | None = None
    ca: Path | None = None


class HttpLink(sdk.Link):
    options: HttpOptions
    whole_messages = True

    def check(self) -> None:
        Requests(self.settings.url, self.options)

    def open(self) -> sdk.Connection:
        requests = Requests(self.settings.url, self.options)
        requests.find_host()
        return requests


class Requests(sdk.Connection):
    """Each has a connection of its own, so none is ever sent again because an old one had died."""

    def __init__(self, link: str, options: HttpOptions) -> None:
        self._options, self.write_timeout = options, options.timeout + 0.1
        try:
            url = urlsplit(link)
            host, port = url.hostname, url.port
        except ValueError:
            host = port = None
        if not host or port == 0 or not re.fullmatch(r"[\w.:%-]+", host):
            raise sdk.ConfigError("needs a host, and may have a port, as in http://192.168.4.1:80")
        if not re.fullmatch(r"(\d{3}(,\d{3})*)?", options.accept):
            raise sdk.ConfigError("accept: give statuses with commas between, such as 400,409")
        self._tls = _tls_context(options.ca) if url.scheme == "https" else None
        self._host, self._port = host, port or (443 if self._tls else 80)
        self._address, self._prefix = host, url.path.rstrip("/").encode()
        self._headers = {"Connection": "close", "Host": url.netloc.rpartition("@")[2]}
        self._name = f"{url.scheme}://{self._headers['Host']}"  # Without the password.
        if url.username:
            secret = unquote(f"{url.username}:{url.password or ''}").encode()
            self._headers["Authorization"] = f"Basic {base64.b64encode(secret).decode()}"
        self._socket: socket.socket | None = None
        self._closed = False

    def find_host(self) -> None:
        """Its name is looked up once, so that no stop waits for that."""
        try:
            with self._connect() as connected:
                self._address = connected.getpeername()[0]
        except OSError as error:
            raise OSError(f"cannot reach {self._name}: {error.strerror or error}") from None

    def write(self, data: bytes) -> bytes:
        request = _REQUEST.fullmatch(data)
        if request is None:
            raise OSError(f"the driver wrote {data[:40]!r}, which is not 'METHOD /path body'")
        method, path = request[1].decode(), quote(self._prefix + request[2], _LEFT_AS_IS)
        what = f"{method} {path[:80]}"
        try:
            answer, body = self._ask(method, path, request[3])
        except (OSError, http.client.HTTPException) as error:
            cause = getattr(error, "strerror", None) or str(error)[:80] or type(error).__name__
            raise OSError(f"{self._name} did not answer {what}: {cause}") from None
        if answer.status >= 300 and str(answer.status) not in self._options.accept.split(","):
            raise OSError(f"{self._name} answered {what} with {answer.status} {answer.reason[:80]}")
        return b"%d %s" % (answer.status, body)

    def close(self) -> None:
        self._closed = True
        if under_way := self._socket:
            with contextlib.suppress(OSError):
                under_way.shutdown(socket.SHUT_RD)  # Wakes the writer, which then resets it.

    def _ask(
        self, method: str, path: str, body: bytes | None
    ) -> tuple[http.client.HTTPResponse, bytes]:
        headers = dict(self._headers)
        if body:
            guess = "json" if body.lstrip()[:1] in b"{[" else "x-www-form-urlencoded"
            headers["Content-Type"] = self._options.content_type or f"application/{guess}"
        with contextlib.closing(http.client.HTTPConnection(self._host)) as client:
            client.sock = self._socket = connected = self._connect()
            if self._closed:
                raise OSError("the link was given up")
            # Or the kernel would go on trying to deliver a stale command.
            connected.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            client.request(method, path, body, headers)
            with client.getresponse() as answer:
                content = answer.read(MAX_BODY_BYTES + 1)
                if len(content) > MAX_BODY_BYTES:
                    raise OSError("the answer is longer than 1 MB")
                if answer.length:
                    raise OSError("the answer was cut short")
        return answer, content

    def _connect(self) -> socket.socket:
        connected = socket.create_connection((self._address, self._port), self._options.timeout)
        connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self._tls:
            return self._tls.wrap_socket(connected, server_hostname=self._host)
        return connected


def _tls_context(ca: Path | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca)
    except OSError as error:
        raise sdk.ConfigError(f"ca: {ca} is not a readable certificate: {error.strerror}") from None
