import asyncio

from gateway.client.relay import MAX_IN_FLIGHT, Relay


class SlowVehicle:
    async def relay(self, request):
        if request.get("wait"):
            await asyncio.Event().wait()
        return {"ok": True}


def test_stops_that_wait_for_rest_do_not_keep_another_from_crossing_a_bridge():
    async def cross():
        relay, request = Relay(SlowVehicle()), {"op": "estop", "wait": 600}
        waiting = [asyncio.create_task(relay.forward(request)) for _ in range(MAX_IN_FLIGHT)]
        await asyncio.sleep(0)
        replies = [await relay.forward(request), await relay.forward({"op": "estop"})]
        assert not any(task.done() for task in waiting)
        return [reply["ok"] for reply in replies]

    assert asyncio.run(cross()) == [True, True]
