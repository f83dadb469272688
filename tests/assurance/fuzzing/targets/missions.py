"""Missions in `.plan` and `.waypoints` files, through to their frames and their route."""

import contextlib
import json

from gateway.sdk import BadArgs, CourseUnknown, LocalFrame, Refused, Waypoint
from gateway.text import decode_text
from plugins.vehicles.mavlink.items import as_waypoints, difference, mission_items
from plugins.vehicles.mavlink.messages import BY_NAME
from plugins.vehicles.mavlink.pace import speeds_of
from plugins.vehicles.mavlink.route import Home, Route, require_named_outputs
from plugins.vehicles.mavlink.settings import MavlinkOptions
from tests.assurance.fuzzing.mutator import stretched
from tests.assurance.fuzzing.target import Target
from tests.plugins.vehicles.mavlink import mission_files as files

ITEM = BY_NAME["mission_item_int"]
TOURS = (
    [(15, 0)],
    [files.at_speed(2), (15, 0), (15, 15, 3), files.jump(2, 3), files.HOME],
    [(5, 5), {"command": 18, "params": [2, 0, 9]}, {"command": 183, "params": [9, 1500]}],
)
PLACE = Home(files.ORIGIN, 580.0, [(-35.36, 149.16)])


def survey():
    plan = json.loads(files.plan(TOURS[1]))
    first, *others = plan["mission"]["items"]
    first["coordinate"], first["params"] = first["params"][4:], first["params"][:4]
    pattern = {"type": "ComplexItem", "TransectStyleComplexItem": {"Items": others}}
    plan["mission"]["items"] = [first, pattern]
    return json.dumps(plan)


class Missions(Target):
    def seeds(self):
        texts = [write(tour) for tour in TOURS for write in (files.waypoints, files.plan)]
        return [*(text.encode() for text in (*texts, survey())), texts[0].encode("utf-16")]

    def mutate(self, data, mutator):
        return mutator.document(data)

    def run(self, data):
        try:
            items = mission_items(decode_text(stretched(data, 200_000)))
        except BadArgs:
            return False
        on_board = [ITEM.decode(ITEM.encode(item)) for item in items]
        difference(items, on_board, 1)
        as_waypoints(on_board)
        speeds_of(on_board)
        with contextlib.suppress(Refused):
            require_named_outputs(on_board, MavlinkOptions())
        with contextlib.suppress(CourseUnknown):
            route = Route(LocalFrame(*files.ORIGIN), Waypoint(0, 0), PLACE, dives=True)
            route.follow(on_board).spots(2.0, 1.0)
        return True


TARGET = Missions()
