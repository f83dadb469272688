"""All the children: their order of starting and ending, and changing them to a new plan."""

from collections.abc import Callable
from typing import Any

from gateway.config.plan import Identity, Plan, VehiclePlan
from gateway.core.access import may_control
from gateway.core.child import Child, State, Surroundings
from gateway.core.helper_child import HelperChild
from gateway.core.vehicle_child import VehicleChild


class Supervisor:
    def __init__(self, around: Surroundings, open_door: Callable[[HelperChild], str]) -> None:
        self._around, self._open_door = around, open_door
        self._identities: list[Identity] = []
        self._closing = False
        self.vehicles: dict[str, VehicleChild] = {}
        self.helpers: dict[str, HelperChild] = {}

    @property
    def children(self) -> list[Child[Any]]:
        return [*self.helpers.values(), *self.vehicles.values()]

    @property
    def settled(self) -> bool:
        """Every child has come up or failed to, but for those that wait for a lease to end."""
        return all(child.settled or _is_pending(child) for child in self.children)

    def apply(self, plan: Plan) -> dict[str, list[str]]:
        self._identities = plan.identities
        self._around.nursery.dismiss()  # A new one sees what has been installed since.
        known = {child.label: child for child in self.children}
        changes: dict[str, list[str]] = {
            change: [] for change in ("added", "restarted", "removed", "pending", "unchanged")
        }
        for label, child in known.items():
            child.change(plan.units.get(label))
            change = "restarted" if child.wanted else "removed"
            change = "pending" if _is_pending(child) else change if child.retiring else "unchanged"
            changes[change].append(label)
        for label, unit in plan.units.items():
            if label in known:
                continue
            changes["added"].append(label)
            if isinstance(unit, VehiclePlan):
                self.vehicles[label] = VehicleChild(label, unit, self._around)
            else:
                helper = self.helpers[label] = HelperChild(label, unit, self._around)
                helper.requests_endpoint = self._open_door(helper)
        return changes

    def close(self) -> None:
        """End the vehicles now, and the loggers once they have heard the last of them."""
        self._closing = True
        for vehicle in self.vehicles.values():
            vehicle.change(None)
            if vehicle.attached:
                vehicle.send("quit", "the gateway is shutting down")

    def look_after(self, now: float) -> None:
        if self._closing and not self.vehicles:
            for helper in self.helpers.values():
                helper.change(None)
        self._around.nursery.reap()
        for child in self.children:
            child.look_after(now)
            if child.gone:
                self.vehicles.pop(child.label, None)
                self.helpers.pop(child.label, None)
        if len(self.children) < 2:  # It would share with nobody.
            self._around.nursery.dismiss()
        self.release_loaded()

    def tick(self) -> None:
        veto = self._veto()
        access = [*self._identities, *(helper.access for helper in self.helpers.values())]
        for name, vehicle in self.vehicles.items():
            keys = [identity.key for identity in access if may_control(identity, name)]
            leaving = {"retire": vehicle.retiring, "removed": vehicle.wanted is None}
            vehicle.tick({"veto": veto, "keys": keys, **leaving})
        for helper in self.helpers.values():
            helper.tick(self._helpers_orders() | {"retire": helper.retiring})

    def release_loaded(self) -> None:
        """Loggers go first, so that they hear everything; services last, so that all is there."""
        loggers = [each for each in self.helpers.values() if each.plan.kind == "loggers"]
        recording = all(logger.settled for logger in loggers)
        serving = all(each.settled or _is_pending(each) for each in self.vehicles.values())
        for helper in self.helpers.values():
            if helper.state is State.LOADED and (helper in loggers or serving):
                helper.go(self._helpers_orders())
        for vehicle in self.vehicles.values():
            if vehicle.state is State.LOADED and recording and not vehicle.retiring:
                vehicle.go({"veto": self._veto(), "subscribed": self._subscribed})

    def tell_subscriptions(self) -> None:
        for vehicle in self.vehicles.values():
            if vehicle.attached:
                vehicle.send("subscribed", self._subscribed)

    @property
    def _subscribed(self) -> list[bytes]:
        return self._around.proxy.subscriptions.prefixes

    def _helpers_orders(self) -> dict[str, Any]:
        heartbeat = self._around.proxy.events.latest.get("heartbeat", {})
        return {"vehicles": list(self.vehicles), "heartbeats": heartbeat.get("seq", 0)}

    def _veto(self) -> list[str] | None:
        for helper in self.helpers.values():
            if helper.plan.required and (problem := helper.problem):
                return [helper.plan.name, f"this logger is required, and {problem}"]
        return None


def _is_pending(child: Child[Any]) -> bool:
    return child.retiring and child.state is State.RUNNING and child.in_use
