import random

import pytest

from gateway.testing import Rig
from plugins.vehicles.andros.driver import Andros
from tests.andros_monkey import Monkey
from tests.end_to_end.andros_wire import read_packets


@pytest.mark.parametrize("seed", range(20))
def test_random_use_moves_it_only_when_the_rules_allow_and_never_fires(seed):
    chance, rig = random.Random(seed), Rig(Andros, sim=None)
    admitted_at, moving = {}, 0

    def request(op, **fields):
        result = rig.request(op, **fields)
        if op == "command":
            admitted_at[fields["name"]] = rig.now
        return result

    def replug():
        rig.unplug()
        rig.run(chance.uniform(0, 0.3))
        rig.plug()

    monkey = Monkey(chance, request, replug)
    for _ in range(300):
        rig.sent.clear()
        monkey.step()
        rig.run(chance.choice([0, 0.01, 0.05, 0.3]))
        for packet in read_packets(rig.sent):
            assert not packet.fires
            assert packet.safe or monkey.moved_by
            for name, in_use in (
                ("drive", packet.data[6:8] != b"\x80\x80"),
                ("arm", packet.data[4]),
            ):
                assert not in_use or packet.t <= admitted_at[name] + 0.5
            moving += not packet.safe
    assert moving > 20
