import time

import pytest

from gateway.config.plan import Origin
from gateway.process.background import Lane, Wakeup
from gateway.worker import compute
from tests.support import wait_until


@pytest.mark.long
def test_a_call_that_hangs_is_killed_once_it_is_abandoned(monkeypatch):
    monkeypatch.setattr(compute, "ABANDONED_AFTER_S", 0)
    wakeup = Wakeup()
    computer = compute.Computer(Origin("entry point", "json"), Lane(wakeup))

    def answered():
        """As a driver would, it asks again after each time-out."""
        future, deadline = computer.submit(abs, -3), time.monotonic() + 2
        wait_until(lambda: wakeup.run_calls() or future.done() or time.monotonic() > deadline)
        return not future.cancel() and future.result() == 3

    wait_until(answered)
    hung = computer.submit(time.sleep, 600)
    assert not answered()
    hung.cancel()
    wait_until(answered)
    computer.kill()
