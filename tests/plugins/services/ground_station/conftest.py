import socket

import pytest

from tests.plugins.services.ground_station.bench import Bench
from tests.support import free_port


@pytest.fixture
def bench():
    bench = Bench(free_port(socket.SOCK_DGRAM))
    yield bench
    bench.end()
