"""`jog_world` and `jog_tool` while a program runs: they correct its path."""

import cmath
import math
from collections.abc import Sequence

from gateway.sdk import Job, Refused, Waypoint

from .automatic import RUNS, AutomaticMode
from .correction import MAX_CORRECTION_M
from .jogging import Jog
from .joystick import JOG_HORIZON_S
from .manual import thinned


class Correcting(AutomaticMode):
    def start(self) -> None:
        super().start()
        self._stick: Jog | None = None
        """The correcting jog, until it is let go, expires or is stopped."""

    def stop(self) -> None:
        self._stick = None
        super().stop()

    def estop(self) -> None:
        self._stick = None
        super().estop()

    def check_jog(self, jog: Jog) -> None:
        if self.activity not in RUNS:
            super().check_jog(jog)
        elif jog.space == "joints" or any(jog.rates[2:]):
            raise Refused(
                f"the boom is busy with {self.activity}; a jog can correct its path, but only "
                "in the plane and with no turn"
            )
        elif not self.loaded.shiftable or self.loaded.frozen is None:
            raise Refused(
                f"the boom is busy with {self.activity}; only a path whose lines all freeze the "
                "same joint can be corrected"
            )

    def path_of_jog(self, jog: Jog) -> Sequence[Waypoint]:
        """All that is left of the run, as far to the side as this jog can take it."""
        if self.activity not in RUNS:
            return [] if self._stick else super().path_of_jog(jog)
        mark, route = self.mark, []
        for stage in self.stages:
            if stage.at == mark.cursor and stage.route:
                track = self.loaded.legs[stage.at].track
                route += track.between(mark.along, track.length if stage.going > 0 else 0)
            elif (stage.at - mark.cursor) * stage.going > 0:
                route += stage.route
        shift = self.correction.shift if self.correction else complex(*mark.correction)
        more = self._in_world(jog) * JOG_HORIZON_S
        shift += more
        shift *= MAX_CORRECTION_M / max(abs(shift), MAX_CORRECTION_M)
        return self.waypoints(thinned(route), shift)

    def want(self, jog: Jog, job: Job) -> None:
        if not any(jog.rates) or not (self._stick or self.activity in RUNS):
            self._stick = None
            super().want(jog, job)
        elif self.activity in RUNS:
            self._stick = jog
        else:  # A stick that was trimming a path must not suddenly drive the boom.
            self._stick = Jog()
            job.deferred("the program has ended; let go of the stick before you jog")

    def wanted_correction(self) -> complex:
        if self.correction and self.correction.obstacle:
            self.warn(f"the correction has halted: {self.correction.obstacle}")
            self.correction.obstacle = ""
        plan = self.loaded
        if not (self._stick and self._stick.rates and plan.shiftable and plan.frozen is not None):
            return 0j
        return self._in_world(self._stick)

    def _in_world(self, jog: Jog) -> complex:
        rate = complex(*jog.rates[:2])
        if jog.space == "tool":
            heading = round(self.kinematics.place(self.origin).heading, 1)
            rate *= cmath.rect(1, math.radians(heading))
        return rate
