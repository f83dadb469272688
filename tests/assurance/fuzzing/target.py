"""What the fuzzer needs to know of a parser."""

import importlib

NAMES = (
    "requests", "andros", "auss", "fars", "edith", "asv", "mavlink", "nmea", "odrive",
    "roboclaw", "mjpeg",
    "missions", "fences", "programs", "boom_state", "recordings",
)  # fmt: skip


class Target:
    longest = 16_384
    """Bytes of one input."""

    def seeds(self):
        """Valid inputs."""
        raise NotImplementedError

    def run(self, data):
        """Returns whether it was accepted. Whatever it raises is a finding."""
        raise NotImplementedError

    def mutate(self, data, mutator):
        return mutator.binary(data)

    def stream(self):
        """A function that gives input after input to the same, long-lived, parser."""
        return self.run


def load(name):
    """One of `NAMES`, or the dotted name of any module that has a `TARGET`."""
    return importlib.import_module(name if "." in name else f"{__package__}.targets.{name}").TARGET
