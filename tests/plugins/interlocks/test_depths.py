"""The fence's rule, upwards and downwards."""

import pytest
from pytest import approx

from plugins.interlocks.spatial.depths import Depths
from tests.plugins.interlocks.bench import refusal
from tests.plugins.interlocks.planning import figures, fix

BAND = Depths(2, 10)


@pytest.mark.parametrize(
    ("down", "sink_rate", "wanted", "granted"),
    [
        # 1 m/s takes 1.3 m and half the margin, and 0.8 m more if it is already under way.
        (8.45, 0, 4, 1),
        (8.45, -1, 4, 1),
        (7.65, 1, 4, 1),
        (3.55, 0, -4, -1),
        (4.35, -1, -4, -1),
        (5, 0, 0.5, 0.5),
        (None, 0, 4, 4),
        (11, 0, 4, 0),
        (11, 0, -2, -0.5),
        (10, 0, -2, -2),
        (2, 0, 2, 2),
    ],
)
def test_a_dive_or_a_climb_is_granted_as_far_as_it_could_be_stopped(
    down, sink_rate, wanted, granted
):
    share = BAND.share(fix(down=down, sink_rate=sink_rate), wanted, figures())
    assert share * wanted == approx(granted)


@pytest.mark.parametrize(
    ("down", "sink_rate", "excess"),
    [(None, 0, 0), (5, 1, 0), (10, 1, 0.8), (2.5, -1, 0.3), (10.5, 1, 0.5), (1.5, -1, 0.5)],
)
def test_the_excess_is_where_a_stop_would_end_or_once_beyond_where_it_is(down, sink_rate, excess):
    assert BAND.excess(fix(down=down, sink_rate=sink_rate), figures(), ()) == approx(excess)


@pytest.mark.parametrize(
    ("highest", "surfaces", "down", "excess"),
    [
        (0, True, -0.25, 0),
        (0, True, 0.25, 0),
        (0, True, 10.5, 0.5),
        (0, False, -0.25, 0.25),
        (0.5, True, 0.25, 0.25),
        (0.5, True, 0.5, 0.5),
    ],
)
def test_a_rising_diver_ends_at_the_surface_and_above_it_is_only_on_a_wave(
    highest, surfaces, down, excess
):
    rising = fix(down=down, sink_rate=-1)
    assert Depths(highest, 10).excess(rising, figures(surfaces=surfaces), ()) == excess


@pytest.mark.parametrize(
    ("down", "sink_rate", "planned", "excess"),
    [
        (9.5, 1, [3, 9.5], 0),
        (9.6, 1, [3, 9.5], 0.4),
        (2.5, -1, [2.5, 9], 0),
        (2.4, -1, [2.5, 9], 0.4),
        (9.9, 0.5, [9.5], 0.175),
    ],
)
def test_an_action_levels_off_at_its_own_depth_unless_it_has_passed_it(
    down, sink_rate, planned, excess
):
    moving = fix(down=down, sink_rate=sink_rate)
    assert BAND.excess(moving, figures(surfaces=True), planned) == approx(excess)


@pytest.mark.parametrize(
    ("down", "allowed", "refused"),
    [
        (None, [2, 10], [1.99]),
        (2, [2], [1.99]),
        (10, [10], [10.01]),
        (12, [12.02, 11, 5], [12.04]),
        (1, [0.98, 1.5, 5], [0.96]),
        (12, [11, 11], [11, 11.5]),
    ],
)
def test_a_path_from_beyond_the_depths_may_wobble_and_come_back(down, allowed, refused):
    BAND.check(fix(down=down), allowed)
    assert refusal(BAND.check, fix(down=down), refused) == (
        f"a depth of {refused[-1]:.1f} m is outside the fence's 2 to 10"
    )
