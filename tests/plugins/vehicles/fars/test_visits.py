import pytest

from tests.plugins.vehicles.fars.visits import visit_repeatedly


@pytest.mark.long
@pytest.mark.parametrize("seed", [0])
def test_either_end_is_interrupted_at_random_moments_and_the_visit_carried_on(seed):
    seen = visit_repeatedly(seed, 6)
    assert len(seen) >= 11, f"too few kinds of interruption came up: {seen}"
