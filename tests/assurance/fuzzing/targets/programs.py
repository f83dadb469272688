"""EDITH's programs, point lists and frames, through to the planned routes."""

from gateway.sdk import Refused
from plugins.vehicles.edith.language import MAX_CHARACTERS
from plugins.vehicles.edith.machine import EdithOptions
from plugins.vehicles.edith.planning import NO_SHIFT, Texts, plan_program
from tests.assurance.fuzzing.mutator import stretched
from tests.assurance.fuzzing.target import Target

OPTIONS = EdithOptions(walls=(((7.0, 1.4), (7.6, 1.4)),))
BETWEEN = "\n\f\n"
POINTS = """edith points 1
home Z1=50 Z2=-100 Z3=100 Z4=-50  # parked
near Z1=50 Z2=-99.5 Z3=100 Z4=-50.5 Z5=0
a north=6.52 east=1.69
b north=6.52 east=1.67 heading=0.2
"""
FRAMES = "edith frames 1\ntool tip forward=0.02 down=0.1\nframe site north=0.01 heading=0.1\n"
PROGRAMS = (
    "start home\noutput 3 on\npause 1.5\npause\n",
    "points site\nstart home\nline a speed=0.1 frozen=Z1\n",
    "start home\nline b via=a blend=0.005\nline near\n",
    "unit DHD\nstart home\njoints near speed=0.5\njoints Z6=9 T01=0.01 P01=\u22121\n",
    "start home\nline a tool=tip frame=site\ndock AHU\njoints G01=0.01\ndock none\n",
)


class Programs(Target):
    def seeds(self):
        """The first byte says whether the paths are shifted."""
        texts = [
            f"edith program 1\n{steps}{BETWEEN}{POINTS}{BETWEEN}{FRAMES}".encode()
            for steps in PROGRAMS
        ]
        return [*(b"\0" + text for text in texts), b"\1" + texts[1]]

    def mutate(self, data, mutator):
        return data[:1] + mutator.text(data[1:])

    def run(self, data):
        text = stretched(data[1:], MAX_CHARACTERS).decode(errors="replace")
        program, points, frames = (*text.split(BETWEEN, 2), "", "")[:3]
        shift = (0.02, 0.0) if any(data[:1]) else NO_SHIFT
        try:
            plan_program(OPTIONS, Texts("job", program, points, frames), shift)
        except Refused:
            return False
        return True


TARGET = Programs()
