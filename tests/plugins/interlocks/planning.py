"""The pieces that a stop is planned from, in round figures.

With these, a stop that is sent now takes v * 0.3 + v * v / 2 metres, and a setpoint adds v * 0.5.
"""

from gateway.sdk import Handling
from plugins.interlocks.spatial.figures import Figures, Motion, StoppingOptions, Turn
from plugins.interlocks.spatial.track import Fix, Travel


def figures(*, braking=1.0, hold=0.5, top_speed=2.0, **handling):
    options = StoppingOptions(deceleration=braking)
    return Figures(options, Handling(**handling), top_speed, braking, hold)


def fix(speed=0.0, bearing=0.0, spread=0.0, **fields):
    still = Fix((0.0, 0.0), 0.0, 0.0, None, Travel(speed, bearing, spread), 0.0, 0.0)
    return still._replace(**fields)


def motion(forward=0.0, right=0.0, turn=0.0, either_way=False):
    return Motion(forward, right, 0.0, Turn(turn, either_way=either_way))
