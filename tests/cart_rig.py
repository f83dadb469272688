"""The sample cart on a virtual clock."""

import dataclasses
import itertools

import pytest

from gateway import sdk
from gateway.errors import RequestError
from gateway.testing import Rig
from tests.sample_plugins.cart import Cart


class CartRig(Rig):
    """Starts under a lease, unless `held=False`."""

    def __init__(self, driver=Cart, *, held=True, **settings):
        super().__init__(driver, name="cart", sim=None, **settings)
        if held:
            self.acquire()

    def words(self):
        """What has gone out since the last call, once the line has had time to carry it."""
        self.run(0.02)
        sent, self.sent[:] = [each.data.decode().strip() for each in self.sent], []
        return sent

    def distinct_words(self):
        """The same, with each run of one word given once: a stop goes out several times."""
        return [word for word, _ in itertools.groupby(self.words())]

    def safety(self):
        return [event["event"] for event in self.published("safety")]

    @property
    def last_stop(self):
        return self.request("state")["last_stop"]

    def record(self):
        """Each safety event since the last call: its name, its reason, and its other fields."""
        events, self.events[:] = self.published("safety"), []
        return [(each.pop("event"), each.pop("reason"), *each.items()) for each in events]

    def ending(self, reply):
        status = self.status(reply)
        return status["status"], status["detail"]


def refusal(call, *args, **fields):
    """The error as the bus gives it."""
    with pytest.raises(RequestError) as raised:
        call(*args, **fields)
    return raised.value.to_bus()


def cart_with(*, traits=None, **members):
    """A cart with other methods or settings, or with commands whose traits differ."""

    def start(self):
        Cart.start(self)
        for name, changes in (traits or {}).items():
            self.commands[name] = dataclasses.replace(self.commands[name], **changes)

    return type("Variant", (Cart,), {"start": start, **members})


def interlock(name="guard", **members):
    return type(name, (sdk.Interlock,), members)


def raising(error):
    def method(*_):
        raise error

    return method
