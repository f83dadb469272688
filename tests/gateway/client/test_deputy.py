import asyncio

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
