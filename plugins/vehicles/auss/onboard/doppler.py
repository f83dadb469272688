"""The Doppler sonar's errors. The report gives its rate and the filling of gaps, but no figures."""

import math
import random

from ..protocol import Point
from .sea import Sea

UPDATE_S = 1.0
MODEL_MEMORY_S = 8.0


class Doppler:
    def __init__(self, sea: Sea, chance: random.Random) -> None:
        self._sea, self._chance = sea, chance
        self._age = 0.0
        self._learnt: Point = (0.0, 0.0)
        self.valid = True
        self.error: Point = (0.0, 0.0)
        """In the velocity that the main computer integrates."""

    def step(self, seconds: float) -> None:
        self._age += seconds
        if self._age < UPDATE_S:
            return
        self._age, sea, chance = 0.0, self._sea, self._chance
        ends = UPDATE_S / sea.dropout_s
        begins = ends * sea.dropouts / (1 - sea.dropouts)
        self.valid ^= chance.random() < (begins if self.valid else ends)
        if self.valid:
            noise = sea.doppler_noise_ft_s
            north, east = self.error = chance.gauss(0, noise), chance.gauss(0, noise)
            kept = math.exp(-UPDATE_S / MODEL_MEMORY_S)
            was = self._learnt
            self._learnt = north + kept * (was[0] - north), east + kept * (was[1] - east)
        else:
            # The model fills in, and keeps for the whole gap the error that it had last learnt.
            self.error = self._learnt
