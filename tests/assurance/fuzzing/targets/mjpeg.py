"""A camera's stream. Any split of it must give only whole pictures."""

from plugins.services.console.mjpeg import Pictures
from tests.assurance.fuzzing.target import Target
from tests.plugins.services.test_console_sources import jpeg, part


class Stream(Target):
    def seeds(self):
        """The first byte is the size of each read."""
        return [
            bytes([size]) + part(jpeg(1), 12.5) + part(jpeg(2, progressive=True))
            for size in (1, 200)
        ]

    def run(self, data):
        pictures, size, found = Pictures(), 1 + sum(data[:1]), []
        for start in range(1, len(data), size):
            found += pictures.feed(data[start : start + size])
        assert all(each[:2] + each[-2:] == b"\xff\xd8\xff\xd9" for each, _ in found)
        assert sum(len(each) for each, _ in found) <= len(data)
        return bool(found)


TARGET = Stream()
