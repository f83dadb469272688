import gc

import pytest

from tests.cart_rig import CartRig


@pytest.mark.parametrize("wait", [lambda cart: cart.sleep(1), lambda cart: cart.until(bool)])
def test_a_killed_workers_finally_blocks_never_run(wait):
    async def errand(cart):
        try:
            await wait(cart)
        finally:
            cart.store.write("note", "from beyond the grave")

    rig = CartRig()
    rig.driver.spawn(errand(rig.driver))
    rig.kill_worker()
    rig.run(5)
    gc.collect()
    assert rig.driver.store.read("note") is None
