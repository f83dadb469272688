"""The file in which EDITH keeps its trail and cursor, through to the moves that rely on it."""

import contextlib

from gateway.errors import Refused
from gateway.sdk import Store
from plugins.vehicles.edith.memory import FILE
from tests.assurance.fuzzing.target import Target
from tests.plugins.vehicles.edith.helper import ready_rig, run
from tests.plugins.vehicles.edith.port import loaded, warnings


class BoomState(Target):
    def __init__(self):
        """The boom goes out and comes back, so the file is true of a new simulator."""
        rig = loaded("joints Z6=0.5", "joints Z6=0", "output 1 on", "joints Z6=0.5")
        run(rig, "step", count=2)
        store = rig.driver.store
        self._files = {name: store.read(name) for name in store.names()}

    def seeds(self):
        seed = self._files[FILE].encode()
        return [seed, seed.replace(b'"contact":null', b'"contact":[5,1,0.2,0.5,1]')]

    def mutate(self, data, mutator):
        return mutator.text(data)

    def run(self, data):
        store = Store()
        for name, text in (self._files | {FILE: data.decode(errors="replace")}).items():
            store.write(name, text)
        rig = ready_rig(store=store)
        rig.run(0.01)
        believed = not warnings(rig)
        for name, args in (("resume", {}), ("step", {"count": -1}), ("backtrack", {})):
            with contextlib.suppress(Refused):
                rig.command(name, **args)
                rig.run(0.03)
                rig.request("stop")
        return believed


TARGET = BoomState()
