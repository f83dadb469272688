"""The docking link's messages, at the receiver's end and at the station's."""

from plugins.vehicles.fars import protocol
from plugins.vehicles.fars.driver import Fars
from plugins.vehicles.fars.station import FarsStation
from tests.assurance.fuzzing.wire import Scene, Wire

ROUND = {"pieces": ["ke_140", "charge", "he_120"]}
ONE_BY_ONE = ROUND | {"one_at_a_time": True}
HALF_EMPTY = {"ke_140": 1, "he_120": 1, "charge": 1}
QUICK = {"model_speed": 20}
DOCKING = (
    "acquire", ("unstow", {}), 2, ("arm", {"extension": 1}), 1.15, ("arm", {"extension": 1}), 1.15,
    ("arm", {}), 0.1, ("dock", {}), 3, ("serve", {}),
)  # fmt: skip
COMMANDS = sorted(command.encode() for command in set.union(*protocol.SENT_BY.values()))


class Messages(Wire):
    scenes = (
        Scene(Fars, (1, "acquire", ("inventory", {}), 1, ("transfer", ROUND), 50)),
        Scene(Fars, (1, "acquire", ("download", ONE_BY_ONE), 50), sim=HALF_EMPTY),
        Scene(Fars, (1, "acquire", ("transfer", ROUND), 8, "stop", 25), sim={"jam_at_piece": 2}),
        Scene(Fars, (1, "acquire", ("prepare", {"direction": "download"}), 5, ("undock", {}), 30)),
        Scene(Fars, (1, "acquire", ("breakaway", {}), 3, "estop", 3)),
        Scene(
            Fars,
            (1, "acquire", ("transfer", ONE_BY_ONE), 12, "stop", 3, ("transfer", ROUND), 40),
            options={"cells": 17},
            sim={"pull_away_at_piece": 4},
        ),
        Scene(FarsStation, (*DOCKING, 15), sim={"rounds": 1}, options=QUICK),
        Scene(FarsStation, (*DOCKING, 1, ("undock", {}), 10), sim={"rounds": 0}, options=QUICK),
    )
    framing = protocol.MessageFraming()
    longest_s = 120.0
    name_bytes = 2

    def seal(self, content):
        content = content[: 2 + protocol.MAX_DATA_BYTES].ljust(2)
        body = b"S%c%b" % (len(content) + 3, content)
        return body + bytes([sum(body) % 256, 0])

    def unseal(self, frame):
        return frame[2:-2]

    def mutate_content(self, content, mutator):
        if len(content) > 2 and mutator.random() < 0.7:
            return content[:2] + mutator.binary(content[2:])
        return mutator.choice(COMMANDS) + mutator.choice((b"", b"", mutator.havoc(content[2:])))


TARGET = Messages()
