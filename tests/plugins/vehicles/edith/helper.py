"""A rig with a lease, and a record of where the simulator's joints truly are."""

import numpy as np

from gateway.testing import Rig
from plugins.vehicles.edith import protocol
from plugins.vehicles.edith.driver import Edith

START = {"Z1": 50, "Z2": -100, "Z3": 100, "Z4": -50}
STRAIGHT = dict.fromkeys(START, 0)
TICK_S = 0.01


def ready_rig(options=None, *, store=None, interlocks=None, at=None, **sim):
    """`at` puts joints somewhere without the time that it takes to drive there."""
    rig = Rig(Edith, options, sim=sim, store=store, interlocks=interlocks)
    for joint, value in (at or {}).items():
        servo = rig.simulator.servos[rig.simulator.machine.index(joint)]
        servo.mechanics.position = value
        servo.sense(0)
        servo.set_point = servo.measured
    rig.run_until(lambda: rig.vehicle.line.up)
    rig.acquire()
    return rig


def run(rig, name, /, **args):
    status = rig.finish(rig.command(name, **args), timeout=600)
    assert status["status"] == "done", status
    return status["result"]


def failure(rig, name, /, **args):
    status = rig.finish(rig.command(name, **args), timeout=600)
    assert status["status"] == "failed", status
    return status["detail"]


def park(rig):
    rig.run_until(lambda: rig.driver.parked and not rig.driver.activity, 10)


def halt_after(rig, seconds, name, /, **args):
    rig.command(name, **args)
    rig.run(seconds)
    assert rig.simulator.moving
    rig.request("stop")


def true_flange(rig):
    return rig.simulator.kinematics.flange(rig.simulator.true_joints)


class Truth:
    """The true joints at each sample of a `with` block, which ends with the boom parked."""

    def __init__(self, rig):
        self._rig, self._rows = rig, []

    def __enter__(self):
        self._note()
        self._timer = self._rig.clock.every(TICK_S, self._note)
        return self

    def __exit__(self, error, *_):
        if error is None:
            park(self._rig)
        self._timer.cancel()
        self._note()
        self.joints = np.array(self._rows)
        self.flanges = self._rig.simulator.kinematics.flanges(self.joints)

    def _note(self):
        self._rows.append(self._rig.simulator.true_joints)


def farthest_from(points, path):
    """The greatest distance from any of the points to a polyline."""
    path = np.asarray(path, float)
    starts, edges = path[:-1], np.diff(path, axis=0)
    offsets = np.asarray(points)[:, None, : path.shape[1]] - starts
    shares = (offsets * edges).sum(axis=2) / np.maximum((edges**2).sum(axis=1), 1e-18)
    misses = offsets - edges * np.clip(shares, 0, 1)[..., None]
    return np.linalg.norm(misses, axis=2).min(axis=1).max()


def sent_set_points(rig):
    messages = (protocol.decode(sent.data) for sent in rig.sent)
    return [message.point for message in messages if isinstance(message, protocol.Demand)]


def peak_shares(rig):
    """The greatest speed and acceleration sent, in full speeds and full speeds a second."""
    velocities = np.array([point.velocity for point in sent_set_points(rig)])
    velocities /= rig.driver.machine.speeds
    return np.abs(velocities).max(), np.abs(np.diff(velocities, axis=0)).max() / 0.02
