"""A stand-in: `mavlink` with the queries that `ground_station` needs, for a link with no loss."""

from gateway.sdk import Args, hookimpl, query
from plugins.vehicles.mavlink.driver import Mavlink
from plugins.vehicles.mavlink.messages import BY_NAME
from plugins.vehicles.mavlink.protocol import split
from plugins.vehicles.mavlink.simulator import RoverSimulator

KINDS = ["mission", "fence", "rally"]


class Named(Args):
    name: str


class Kind(Args):
    kind: str


class Simulator(RoverSimulator):
    def on_frame(self, frame):
        system, component, message, payload = split(frame)
        asked = message.decode(payload)
        answer = {"target_system": system, "target_component": component}
        answer["mission_type"] = kind = asked.get("mission_type")
        if message.name == "param_request_list":
            for index, (name, value) in enumerate(self.parameters.items()):
                place = {"param_index": index, "param_count": len(self.parameters)}
                fields = {"param_id": name, "param_value": value, "param_type": 9}
                self._send("param_value", fields | place)
        elif message.name == "mission_request_list":
            self._send("mission_count", answer | {"count": 0 if kind else 3})
        elif message.name == "mission_request_int":
            item = {"seq": asked["seq"], "command": 16, "x": 100 * asked["seq"], "y": 7}
            self._send("mission_item_int", answer | item)
        elif asked.get("command") == 512 and asked["param1"] == 148:
            self._send("autopilot_version", {"flight_sw_version": 0x040507FF, "capabilities": 8239})
        else:
            super().on_frame(frame)


class ReadingMavlink(Mavlink):
    simulator = Simulator

    def start(self):
        super().start()
        self.listed = {}
        for name in ("mission_count", "mission_item_int", "autopilot_version", "home_position"):
            self.handlers[name] = self.deliver

    def _on_parameter(self, fields):
        self.listed[fields["param_index"]] = fields
        super()._on_parameter(fields)

    @query
    async def list_parameters(self):
        def count():
            return next(iter(self.listed.values()))["param_count"]

        self.listed.clear()
        self.write(self._target._addressed("param_request_list"))
        await self.until(lambda: self.listed and count() - 1 in self.listed, 120)
        listed = [self.listed[index] for index in range(count())]
        return {
            "parameters": {each["param_id"]: each["param_value"] for each in listed},
            "types": {each["param_id"]: each["param_type"] for each in listed},
        }

    @query
    async def download_mission(self, wanted: Kind):
        async def ask(name, field, **fields):
            frame = self._target._addressed(name, mission_type=KINDS.index(wanted.kind), **fields)
            return await self.ask(lambda _: frame, lambda answer: field in answer, 2, 1)

        count = (await ask("mission_request_list", "count"))["count"]
        return {"items": [await ask("mission_request_int", "frame", seq=n) for n in range(count)]}

    @query
    async def request_message(self, wanted: Named):
        message = BY_NAME[wanted.name]
        frame, fields = self._target.order(512, message.id), message.decode(b"").keys()
        return await self.ask(lambda _: frame, lambda answer: answer.keys() == fields, 1, 1)


@hookimpl
def gateway_vehicles():
    return {"reading_mavlink": ReadingMavlink}
