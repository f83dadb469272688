import asyncio
from unittest.mock import AsyncMock, Mock

import pytest

from gateway.client import Expired
from gateway.client.deputy import Deputy


def test_a_stop_does_not_wait_for_the_role_and_voids_what_does():
    class Gateway:
        def __init__(self):
            self.ops, self.open = [], asyncio.Event()

        async def exchange(self, request, timeout):
            self.ops.append(request["op"])
            await self.open.wait()
            return {"ok": True, "result": {"role": "admin"}}

    async def cross():
        home, far = Gateway(), Gateway()
        far.open.set()
        deputy = Deputy("console", home, far)
        reset = asyncio.create_task(deputy.exchange({"op": "reset", "vehicle": "cart"}, 1))
        await asyncio.sleep(0)
        await deputy.exchange({"op": "estop"}, 1)
        home.open.set()
        with pytest.raises(Expired):
            await reset
        return far.ops

    assert asyncio.run(cross()) == ["estop"]


@pytest.mark.parametrize(
    ("own", "far", "told"),
    [
        ("observer", {"role": "admin"}, "observer"),
        ("admin", {"role": "operator"}, "operator"),
        ("operator", {}, "operator"),
    ],
)
def test_hello_gives_the_lesser_of_the_two_roles(own, far, told):
    def gateway(result):
        return Mock(exchange=AsyncMock(return_value={"ok": True, "result": result}))

    deputy = Deputy("console", gateway({"role": own}), gateway(far))
    assert asyncio.run(deputy.exchange({"op": "hello"}, 1))["result"]["role"] == told
