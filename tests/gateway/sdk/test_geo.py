import math

import pymap3d
import pytest

from gateway.sdk import LocalFrame


@pytest.mark.parametrize("origin", [(0, 0), (50.1, 8.7), (-35.4, 149.2), (78, -179.999)])
@pytest.mark.parametrize("step", [(0.0001, 0), (-0.01, 0.02), (0.3, -0.5)])
def test_metres_agree_with_pymap3d_and_lead_back(origin, step):
    frame, place = (
        LocalFrame(*origin),
        (origin[0] + step[0], (origin[1] + step[1] + 180) % 360 - 180),
    )
    metres = frame.to_metres(*place)
    assert metres == pytest.approx(pymap3d.geodetic2ned(*place, 0, *origin, 0)[:2], abs=1e-3)
    assert frame.to_degrees(*metres) == pytest.approx(place, abs=1e-8)


def test_the_far_side_of_the_earth_is_not_near():
    assert math.hypot(*LocalFrame(0, 0).to_metres(0, 180)) > 6e6
