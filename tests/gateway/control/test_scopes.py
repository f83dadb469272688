"""What a moving command started ends with it."""

import pytest

from gateway import errors, sdk
from tests.cart_rig import CartRig
from tests.sample_plugins.cart import Cart, Lift


class Polled(Cart):
    def start(self):
        super().start()
        self.turns = sdk.Turns()
        self.spawn(self.when_free(b"POLL\n", takes=0.3))

    async def when_free(self, frame, takes=0.0):
        async with self.turns:
            self.write(frame)
            await self.sleep(takes)

    def late(self):
        self.write(b"LATE\n")

    async def pass_on(self):
        await self.sleep(0.001)
        self.after(0.001, lambda: self.after(0.3, self.late))

    async def tidy(self):
        try:
            await self.sleep(9)
        finally:
            self.late()
            self.after(0.3, self.late)

    @sdk.setpoint
    def drive(self, wanted: sdk.Drive):
        self.begin(self) if wanted.forward else self.write(b"REST\n")

    @sdk.action(channel="travel")
    async def go(self):
        self.begin(self)
        await self.sleep(9)

    @sdk.action
    async def balk(self):
        self.begin(self)
        raise sdk.Refused("no")

    @sdk.action(moves=False)
    def chime(self):
        self.after(0.3, self.late)


ONCE = {
    "a task that waits its turn": lambda cart: cart.spawn(cart.when_free(b"LATE\n")),
    "a timer": lambda cart: cart.after(0.3, cart.late),
    "a timer of a timer of a task": lambda cart: cart.spawn(cart.pass_on()),
    "a task's last words": lambda cart: cart.spawn(cart.tidy()),
}
STARTS = ONCE | {"a repeating timer": lambda cart: cart.every(0.3, cart.late)}


def rig_that_starts(start, command="drive"):
    rig = CartRig(Polled)
    rig.driver.begin = start
    rig.reply = rig.command(command, **{"forward": 1} if command == "drive" else {})
    rig.run(0.05)
    return rig


@pytest.mark.parametrize("op", ["stop", "estop"])
@pytest.mark.parametrize("command", ["drive", "go"])
@pytest.mark.parametrize("start", STARTS)
def test_a_stop_ends_it(start, command, op):
    rig = rig_that_starts(STARTS[start], command)
    rig.request(op)
    rig.run(12)
    assert rig.distinct_words() == [op.upper()]
    assert not rig.driver.turns.busy


@pytest.mark.parametrize("start", ["a task that waits its turn", "a timer", "a repeating timer"])
def test_without_a_stop_it_runs(start):
    rig = rig_that_starts(STARTS[start])
    rig.run(0.3)
    assert rig.words() == ["LATE"]


@pytest.mark.parametrize("start", ONCE)
def test_it_ends_with_its_setpoint_while_other_motion_goes_on(start):
    rig = rig_that_starts(ONCE[start])
    rig.command("lift", rate=1)
    rig.request("cancel", lease=rig.lease, command=rig.reply["command"])
    rig.hold(1, "lift", rate=1)
    assert set(rig.words()) == {"LIFT 1", "REST"}


@pytest.mark.parametrize("start", ONCE)
@pytest.mark.parametrize("ending", ["replaced", "cancelled", "refused"])
def test_it_ends_with_its_action(start, ending):
    rig = rig_that_starts(ONCE[start], "go")
    rig.driver.on_cancel = lambda job: True
    if ending == "cancelled":
        rig.request("cancel", lease=rig.lease, command=rig.reply["command"])
    else:
        rig.command("goto", north=1, east=1)
    if ending == "refused":
        with pytest.raises(errors.Refused):
            rig.command("balk")
    rig.run(1)
    assert "LATE" not in rig.words()


@pytest.mark.parametrize(
    ("start", "command"),
    [(lambda cart: cart.after(0.3, cart.late, detached=True), "drive"), (None, "chime")],
)
def test_what_is_detached_or_moves_nothing_goes_on(start, command):
    rig = rig_that_starts(start, command)
    rig.request("stop")
    rig.run(1)
    assert "LATE" in rig.words()


class Thrifty(Cart):
    """It starts its sender at the first command, and counts on it from then on."""

    sender, forward = None, 0.0

    def stop(self):
        self.forward = 0.0
        super().stop()

    @sdk.setpoint
    def drive(self, wanted: sdk.Drive):
        self.forward = wanted.forward
        self.sender = self.sender or self.every(0.1, lambda: self.write(b"GO %g\n" % self.forward))


class Pumping(Thrifty):
    @sdk.setpoint
    def drive(self, wanted: sdk.Drive):
        self.forward = wanted.forward
        self.sender = self.sender or self.spawn(self.pump())

    async def pump(self):
        while True:
            await self.sleep(0.1)
            self.write(b"GO %g\n" % self.forward)


def after_a_stop_and_a_new_command(driver, format, seconds):
    rig = CartRig(driver, format=format)
    rig.hold(seconds, "drive", forward=1)
    rig.request("stop", client="test")
    rig.words()
    rig.run(5)
    during = set(rig.words()) - {"STOP"}
    rig.hold(0.3, "drive", forward=0.5)
    return during, set(rig.words()), "warning" in rig.safety()


@pytest.mark.parametrize(("driver", "format"), [(Thrifty, 1), (Thrifty, 2), (Pumping, 1)])
def test_a_sender_that_has_served_later_commands_outlasts_a_stop(driver, format):
    assert after_a_stop_and_a_new_command(driver, format, 1) == ({"GO 0"}, {"GO 0.5"}, False)


def test_a_timer_that_has_yet_to_show_that_pauses_and_serves_the_next_command():
    assert after_a_stop_and_a_new_command(Thrifty, 2, 0.1) == (set(), {"GO 0.5"}, False)


def test_in_format_2_no_task_outlasts_a_stop_and_a_driver_that_counts_on_one_is_told():
    assert after_a_stop_and_a_new_command(Pumping, 2, 1) == (set(), set(), True)


def test_a_paused_timer_stays_ended_if_the_next_command_starts_its_own():
    rig = rig_that_starts(STARTS["a repeating timer"])
    rig.request("stop")
    rig.driver.begin = lambda cart: cart.every(0.3, lambda: cart.write(b"NEW\n"))
    rig.hold(1, "drive", forward=1)
    assert rig.distinct_words() == ["STOP", "NEW"]


class Shared(Cart):
    @sdk.setpoint(channel="travel")
    def lift(self, wanted: Lift, job: sdk.Job):
        if wanted.gear:
            job.deferred("in a moment")
            self.after(0.1, job.sent)
        else:
            super().lift(wanted)


def test_a_setpoint_that_another_command_replaces_is_brought_to_rest():
    rig = CartRig(Shared)
    rig.command("lift", rate=1)
    rig.words()
    rig.command("goto", north=1, east=1)
    assert rig.words() == ["LIFT 0", "GOTO"]


def test_a_deferred_setpoint_is_not_taken_for_sent_with_some_other_frame():
    rig = CartRig(Shared)
    reply = rig.command("lift", gear=1)
    rig.driver.write(b"POLL\n")
    assert (rig.status(reply)["status"], reply["detail"]) == ("queued", "in a moment")
    assert (rig.finish(reply)["status"], rig.status(reply)["detail"]) == ("sent", "")


class Queueing(Cart):
    """Its `goto` leaves the writing to a timer."""

    baud = 100

    @sdk.action(channel="travel")
    async def goto(self, wanted: sdk.Goto):
        self.after(0.1, lambda: self.write(b"TO %g\n" % wanted.north))
        await self.sleep(60)

    @sdk.action(channel="travel")
    def dump(self):
        self.write(b"DUMP\n")


@pytest.mark.parametrize("after_s", [0.05, 0.2])
def test_what_a_replaced_action_has_yet_to_write_is_dropped_and_nothing_else(after_s):
    rig = CartRig(Queueing)
    for text in ("one", "two"):
        rig.command("say", text=text)
    rig.command("goto", north=1, east=1)
    rig.run(after_s)
    rig.command("dump")
    rig.run(5)
    assert rig.words() == ["SAY one", "SAY two", "DUMP"]


@pytest.mark.parametrize(("driver", "warned"), [(Pumping, True), (Queueing, False)])
def test_a_warning_says_what_to_mend_only_if_the_command_wrote_nothing(driver, warned):
    name, args = ("drive", {"forward": 1}) if warned else ("goto", {"north": 1, "east": 1})
    rig = CartRig(driver, format=2)
    rig.command(name, **args)
    rig.request("stop", client="test")
    rig.driver.after = lambda *_: rig.driver.write(b"TO 1\n")
    rig.record()
    rig.command(name, **args)
    advice = "its driver may count on a task that a stop has ended; spawn that in `start`"
    assert rig.record() == [("warning", f"drive wrote nothing: {advice}")] * warned


def test_a_refused_setpoint_does_not_end_the_rest_that_is_on_its_way():
    class Choosy(Cart):
        @sdk.setpoint
        def lift(self, wanted: sdk.Drive):
            if wanted.turn:
                raise sdk.Refused("no")
            self.after(0.2, lambda: self.write(b"LIFT %g\n" % wanted.forward))

    rig = CartRig(Choosy)
    rig.command("goto", north=1, east=1)
    rig.request("cancel", lease=rig.lease, command=rig.command("lift", forward=1)["command"])
    assert rig.post("command", name="lift", args={"turn": 1}, lease=rig.lease)[0].code == "refused"
    rig.run(0.3)
    assert rig.words() == ["GOTO", "LIFT 0"]


def test_one_of_two_actions_of_a_name_does_not_end_what_the_other_started():
    class Twins(Cart):
        @sdk.action
        async def dump(self):
            self.after(1, lambda: self.write(b"DUMP\n"))
            await self.sleep(60)

        def on_cancel(self, job):
            return True

    rig = CartRig(Twins)
    rig.request("cancel", lease=rig.lease, command=rig.command("dump")["command"])
    first, _ = rig.command("dump"), rig.command("dump")
    rig.request("cancel", lease=rig.lease, command=first["command"])
    rig.run(2)
    assert "DUMP" in rig.words()
