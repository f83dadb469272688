"""One seed, which restarts just before the path turns back. The benchmark runs more."""

import pytest

from tests.plugins.vehicles.edith.upsets import journey


@pytest.mark.long
@pytest.mark.parametrize("seed", [7])
def test_a_journey_is_carried_on_through_every_kind_of_upset(seed):
    journey(seed)
