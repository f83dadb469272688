"""Telling the robot, onlookers, rivals and ourselves apart among the nodes on `cmd_vel`."""

from collections.abc import Sequence
from typing import NamedTuple

from .protocol import Graph

NODE_PREFIX = "vehicle_gateway_"
ONLOOKERS = ("_ros2cli", "rosbag2_recorder", "foxglove_bridge", "rqt_gui")
"""How the names of ROS's tools begin. They subscribe, but drive no motor."""
SERVICE_NODE = "gateway"
"""That of the `ros2` service."""
UNNAMED = "_NODE_NAME_UNKNOWN_"
NAMED_WITHIN_S = 3.0
"""DDS tells of an endpoint before ROS tells whose it is, and forgets the name first. Our own."""
MOST_DEPARTED = 1000


class Endpoint(NamedTuple):
    id: bytes
    namespace: str
    node: str
    type: str

    @property
    def name(self) -> str:
        if self.node == UNNAMED:
            return "a node with no name"
        return f"{self.namespace.rstrip('/')}/{self.node}"


class Census:
    def __init__(self, topic: str, message_type: str, own_node: str) -> None:
        self._topic, self._type = topic, message_type
        self._family = own_node.rpartition("_")[0] + "_"
        self._known: dict[bytes, tuple[float, Endpoint]] = {}
        """When each was first seen, and the best that is known of it."""

    def take(
        self,
        publishers: Sequence[Endpoint],
        subscribers: Sequence[Endpoint],
        matched: int,
        now: float,
    ) -> Graph:
        self._remember([*publishers, *subscribers], now)
        publishers, named = self._named(publishers, now), self._named(subscribers, now)
        loops = any(each.node == SERVICE_NODE for each in named)
        robots = [] if loops else [each for each in named if not each.node.startswith(ONLOOKERS)]
        fitting = [each for each in robots if each.type == self._type]
        # DDS says how many are matched, but not which. So all the others are taken to be.
        others = sum(each.type == self._type for each in subscribers) - len(fitting)
        count = max(0, min(len(fitting), matched - others))
        return Graph(
            topic=self._topic,
            subscribers=count,
            other_type=_names([each for each in robots if each.type != self._type]),
            unmatched=() if count else _names(fitting),
            publishers=_names([e for e in publishers if not e.node.startswith(self._family)]),
            loops=loops,
        )

    def _remember(self, endpoints: Sequence[Endpoint], now: float) -> None:
        """Also those that have left: after a long outage they come back without their names."""
        for each in endpoints:
            since, known = self._known.pop(each.id, (now, each))
            self._known[each.id] = since, known if each.node == UNNAMED else each
        while len(self._known) > len(endpoints) + MOST_DEPARTED:
            del self._known[next(iter(self._known))]

    def _named(self, endpoints: Sequence[Endpoint], now: float) -> list[Endpoint]:
        """Without those whose names may be about to come."""
        known = (self._known[each.id] for each in endpoints)
        return [e for since, e in known if e.node != UNNAMED or now - since > NAMED_WITHIN_S]


def _names(endpoints: Sequence[Endpoint]) -> tuple[str, ...]:
    return tuple(sorted({each.name for each in endpoints}))
