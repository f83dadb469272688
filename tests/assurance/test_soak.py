"""The soak's judge must be able to fail."""

import pytest

from tests.assurance.soak.ledger import Ledger


@pytest.mark.parametrize(
    ("now", "powered", "cut_off_until", "runaways"),
    [
        (12.4, True, 0, 0),
        (12.6, True, 0, 1),
        (17.4, False, 0, 0),
        (17.6, False, 0, 1),
        (22.4, True, 20, 0),
        (22.6, True, 20, 1),
    ],
)
def test_motion_is_a_runaway_once_a_stop_could_have_ended_it(now, powered, cut_off_until, runaways):
    ledger = Ledger("cart", coast=5)
    ledger.permitted_until, ledger.cut_off_until = 10, cut_off_until
    for _ in range(2):
        ledger.sample(now, True, powered)
    assert len(ledger.findings) == runaways


def test_a_stop_is_needless_unless_a_fault_or_the_pilot_explains_it():
    ledger = Ledger("cart", coast=0)
    ledger.excused_until = 10
    for now, late in ((9, False), (11, True), (11, False)):
        ledger.interrupted(now, "it expired", pilot_was_late=late)
    assert ledger.counts == {
        "stopped by a fault": 1, "stopped for a late pilot": 1, "needless stop": 1,
    }  # fmt: skip
