import contextlib
import itertools
import threading

import pytest

from gateway.errors import RequestError
from tests.end_to_end.claw import Claws
from tests.support import PATIENCE_S, next_event, wait_until

pytestmark = pytest.mark.long

OPTIONS = "counts_per_metre = 2000, track = 0.3, top_speed = 1.0, address = [0x80, 0x81]"
FENCE = """[vehicles.cart.interlocks.geofence]
polygon = [[-5, -5], [-5, 5], [2.5, 5], [2.5, -5]]
deceleration = 1.0
"""


def cart(link):
    options = f"options = {{ {OPTIONS}, reply_timeout = 0.25 }}"
    return f'[vehicles.cart]\ntype = "roboclaw"\nlink = "{link}"\n{options}\n'


@pytest.fixture
def claws():
    with Claws(0x80, 0x81) as made:
        yield made


def drive_until(hold, done):
    """On a busy machine the link or a reading may be late. That stops it, and is tried again."""

    def step():
        try:
            hold.drive(1.0)
        except RequestError:
            with contextlib.suppress(RequestError):
                hold.drive(0.0)
        return done()

    wait_until(step, "the cart to get there")


def test_it_stops_inside_a_fence_across_a_restart_and_the_run_replays(
    claws, start_daemon, tmp_path
):
    daemon = start_daemon(cart(claws.path) + FENCE + "[loggers.mcap]", top="format = 2")
    daemon.wait_for_link("cart")
    with daemon.client().hold("cart", ttl=60) as hold:
        drive_until(hold, lambda: claws.metres > 0.6)
        daemon.kill_worker("cart")
        wait_until(lambda: "the supervisor sent it" in daemon.log and not claws.moving)
    daemon.wait_for_motion("cart", "stopped")
    with daemon.client().hold("cart", ttl=60) as hold:
        drive_until(hold, lambda: claws.metres > 1.7 and max(claws.speeds[0x80]) < 100)
    daemon.wait_for_motion("cart", "stopped")
    assert claws.metres < 2.5 and not claws.moving
    assert daemon.reported("cart", "pose", "north") == pytest.approx(claws.metres, abs=0.01)
    daemon.stop()

    [recording] = tmp_path.glob("logs/*.mcap")
    replay = start_daemon(cart(f"replay://{recording}?speed=0"), folder=tmp_path / "replay")
    wait_until(lambda: "end of the recording" in replay.entry("cart").link_reason)
    assert replay.reported("cart", "pose", "north") == pytest.approx(claws.metres, abs=0.01)


def test_a_stop_outlasts_a_fade(claws, start_daemon):
    daemon = start_daemon(cart(claws.path), top="format = 2")
    daemon.wait_for_link("cart")
    with daemon.client().hold("cart", ttl=60) as hold:
        drive_until(hold, lambda: claws.moving)
        claws.fading = True
        daemon.client().stop("cart")
        daemon.wait_for_link("cart", "down")
        assert "nothing answers" in daemon.entry("cart").link_reason
        assert (claws.moving, daemon.entry("cart").motion) == (True, "stopping")
        claws.fading = False
        daemon.wait_for_motion("cart", "stopped")
    assert not claws.moving


def test_200_estops_in_mid_exchange_leave_no_motion_packet(claws, start_daemon):
    """Each is latched while a controller holds back its reply to one kind of request or another."""
    daemon = start_daemon(cart(claws.path) + "setpoint_timeout = 10\n")
    daemon.wait_for_link("cart")
    client, stopper = daemon.client(), daemon.client("stopper")
    safety, exchanges = stopper.subscribe("cart/safety/"), itertools.cycle([37, 37, 78, 37])
    with client.hold("cart", ttl=60) as hold:
        for number in range(200):
            held, latched = threading.Event(), threading.Event()
            wanted = bytes([0x80 + number % 3 % 2, next(exchanges) if number % 10 < 4 else 37])

            def hold_back(packet, held=held, latched=latched, wanted=wanted):
                if packet[:2] == wanted and not held.is_set():
                    held.set()
                    latched.wait(PATIENCE_S)

            claws.before_reply = hold_back
            drive_until(hold, lambda held=held: held.wait(0.02))
            with contextlib.suppress(RequestError):
                hold.drive(0.9)  # It waits in the outbox.
            seen, stopping = len(claws.packets), threading.Thread(target=stopper.estop)
            stopping.start()
            next_event(safety, lambda event: event.data["event"] == "estop")
            latched.set()
            stopping.join()

            def since_the_stop(seen=seen):
                commands = [packet[1] for packet in claws.packets[seen:]]
                after = commands[commands.index(34) :] if 34 in commands else []
                return after if after.count(34) > 1 and 78 in after else None

            assert 37 not in wait_until(since_the_stop) and not claws.moving
            client.reset("cart")
