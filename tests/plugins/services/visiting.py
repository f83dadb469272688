"""A visitor of the console's WebSocket, for tests that are not asyncio."""

import asyncio
import contextlib

import aiohttp

from tests.support import PATIENCE_S


class Visit:
    def __init__(self, run, socket):
        self._run, self.socket = run, socket

    def receive(self):
        return self._run(asyncio.wait_for(self.socket.receive(), PATIENCE_S))

    def send(self, request):
        self._run(self.socket.send_json(request))

    def ask(self, op, **fields):
        self.send({"op": op, "client": "mallory", **fields})
        while "topic" in (message := self.receive().json()):
            pass
        return message


@contextlib.contextmanager
def visiting(url, path="ws", **options):
    async def connect():
        session = await stack.enter_async_context(aiohttp.ClientSession())
        return await session.ws_connect(url + path, **options)

    stack = contextlib.AsyncExitStack()
    with asyncio.Runner() as runner:
        try:
            yield Visit(runner.run, runner.run(connect()))
        finally:
            runner.run(stack.aclose())
