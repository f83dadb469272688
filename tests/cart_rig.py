"""The sample cart on a virtual clock."""

import itertools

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
