import pytest

from gateway import errors, sdk
from gateway.bus.requests import check_request
from gateway.control.desk import Call, Desk
from tests.cart_rig import CartRig, cart_with
from tests.sample_plugins.cart import Cart


def test_a_stop_needs_no_lease_and_goes_before_all_that_is_queued():
    rig = CartRig()
    rig.command("say", text="on the wire")
    queued = [rig.command("say", text="queued"), rig.command("drive", forward=1)]
    report = rig.request("stop", client="passer-by")
    assert report == {"written": True, "detail": "", "motion": "stopping"}
    rig.run(2)
    assert rig.distinct_words() == ["SAY on the wire", "STOP"]
    assert {rig.status(each)["status"] for each in queued} == {"cancelled"}
    assert rig.last_stop == "stop by passer-by"


def test_an_estop_latches_with_its_first_reason_until_a_reset():
    rig = CartRig()
    rig.command("drive", forward=1)
    rig.request("estop", reason="a person in the lane")
    rig.request("estop", reason="again")
    rig.request("stop")
    with pytest.raises(errors.EStopped, match="a person in the lane"):
        rig.command("say")
    rig.request("reset")
    rig.request("reset")
    assert rig.words() == ["DRIVE 1 0", "ESTOP", "ESTOP", "ESTOP"]
    rig.run(2)
    assert rig.distinct_words() == ["ESTOP"]
    assert rig.safety().count("reset") == 1
    assert rig.command("drive", forward=1)["status"] == "sent"


@pytest.mark.parametrize(
    ("latched", "op", "voided"),
    [(False, "stop", True), (False, "estop", True), (True, "reset", True), (False, "reset", False)],
)
def test_a_command_that_a_stop_overtook_never_runs(latched, op, voided):
    rig = CartRig()
    if latched:
        rig.request("estop")
    desk, answers = Desk(rig.vehicle), {}
    for fields in (
        {"op": "command", "name": "drive", "lease": rig.lease},
        {"op": "state"},
        {"op": op},
    ):
        request = check_request({"vehicle": "cart", **fields})
        desk.add(Call(request, sdk.Caller(), 0, lambda out, r=request: answers.update({r.op: out})))
    for _ in range(3):
        desk.work()
    assert isinstance(answers["command"], errors.Expired) == voided
    assert ("DRIVE 0 0" in rig.words()) != voided
    assert answers["state"]["link"] == "up"


def test_a_stop_that_cannot_be_written_says_so_and_is_sent_on_reconnect():
    rig = CartRig(held=False)
    rig.unplug()
    report = rig.request("stop")
    assert not report["written"]
    assert "sent on reconnect" in report["detail"]
    rig.run(60)
    rig.plug()
    assert rig.words() == ["STOP"]


def test_a_lost_link_fails_actions_and_nothing_is_sent_late():
    rig = CartRig(on_lease_lost="continue")
    trip = rig.command("goto", north=1, east=1)
    rig.command("drive", forward=1)
    rig.unplug()
    assert rig.status(trip)["detail"] == "the link was lost: unplugged"
    with pytest.raises(errors.LinkDown, match="unplugged"):
        rig.command("drive")
    assert rig.finish(rig.command("remember", text="offline"))["status"] == "done"
    rig.plug()
    assert rig.words() == ["GOTO", "STOP"]


@pytest.mark.parametrize("later", [1, 10])
def test_a_stop_that_nothing_has_shown_is_sent_again_on_reconnect(later):
    rig = CartRig()
    rig.request("stop")
    rig.run(later)
    rig.unplug()
    rig.words()
    rig.plug()
    assert rig.words() == ["STOP"]


def test_a_vehicle_that_was_never_commanded_is_sent_nothing():
    rig = CartRig(held=False)
    rig.unplug()
    rig.unplug()
    rig.plug()
    rig.run(60)
    assert rig.words() == []


def test_a_latched_vehicle_is_stopped_whenever_it_comes_back():
    rig = CartRig()
    rig.request("estop")
    rig.run(60)
    rig.unplug()
    rig.words()
    rig.plug()
    assert rig.words() == ["ESTOP"]


class Tidy(Cart):
    @sdk.action
    async def lower(self):
        try:
            await self.sleep(9)
        finally:
            self.write(b"RAISE\n")


def test_what_an_action_writes_as_a_stop_closes_it_is_not_sent():
    rig = CartRig(Tidy)
    rig.command("lower")
    rig.request("stop")
    assert rig.words() == ["STOP"]


def test_a_stop_does_not_soften_an_estop_that_has_yet_to_leave():
    rig = CartRig()
    rig.command("say", text="on the wire")
    control = rig.vehicle.control
    control.stop(True, "first", "test", None)
    control.reset("test")
    rig.request("stop")
    assert rig.words() == ["SAY on the wire", "ESTOP"]


class Curious(Cart):
    @sdk.query
    def poll(self):
        self.write(b"POLL\n")


def test_a_waiting_query_follows_the_stop():
    rig = CartRig(Curious)
    polls = [rig.command("poll") for _ in range(2)]
    rig.request("stop")
    assert rig.words() == ["POLL", "STOP", "POLL"]
    assert rig.status(polls[1])["final"]


class HalfDuplex(Cart):
    def stop(self):
        self.after(2, lambda: self.write(b"STOP\n", stop=True))


def test_a_stop_that_waits_for_its_turn_is_not_claimed_as_written():
    rig = CartRig(HalfDuplex)
    assert "not written yet" in rig.request("stop")["detail"]
    rig.run(2)
    assert rig.words() == ["STOP"]


def test_a_plugin_that_only_listens_declines_a_stop():
    report = CartRig(sdk.Driver).request("stop")
    assert report.pop("motion") == "idle"
    assert report == {"written": False, "declined": True, "detail": "this plugin only listens"}


def test_a_recording_transmits_nothing():
    rig = CartRig()
    rig.unplug()
    rig.vehicle.line.opened(None)
    with pytest.raises(errors.Refused, match="recording"):
        rig.command("drive")
    assert rig.request("estop")["declined"]
    assert rig.words() == []


def test_a_driver_can_trip_a_stop_and_warn():
    rig = CartRig()
    rig.driver.warn("it is hot")
    rig.driver.trip("it is on fire")
    assert rig.words() == ["STOP"]
    assert rig.safety()[1:] == ["warning", "trip"]


def test_a_stop_that_cannot_leave_says_what_will_become_of_it():
    def outcome(rig):
        reply = rig.request("stop")
        return reply["written"], reply["detail"]

    rig = CartRig(cart_with(silence_timeout=5.0))
    unheard = "the vehicle is not being heard; it will be sent again when it is"
    assert outcome(rig) == (True, unheard)
    rig.unplug()
    assert outcome(rig) == (False, "the link is down (unplugged); it will be sent on reconnect")
    rig.vehicle.line.opened(None)
    assert outcome(rig) == (False, "a recording can transmit nothing")
    rig = CartRig(cart_with(silence_timeout=5.0, stop=lambda _: "no address"))
    assert outcome(rig) == (False, "no address; it will be sent when the vehicle is heard")
    rig = CartRig(cart_with(baud=50))
    rig.command("say")
    assert outcome(rig) == (False, "not written yet: it goes when the line is free")


def test_every_stop_that_waits_for_the_line_is_answered():
    rig = CartRig()
    rig.command("say")
    answers = rig.post("stop"), rig.post("stop")
    rig.run(0.1)
    assert [each["written"] for (each,) in answers] == [True, True]


def test_a_stop_that_has_only_been_written_shows_nothing():
    rig = CartRig()
    rig.request("stop")
    assert rig.vehicle.motion.stopper.evidence == ("unclear", "the stop has only just been written")


def test_repeats_go_ahead_of_other_frames_but_do_not_pile_up_on_a_slow_line():
    rig = CartRig(cart_with(baud=50))  # A stop takes 1 s.
    rig.request("stop")
    rig.driver.write(b"NOTE\n")
    rig.run(0.9)
    assert rig.vehicle.line.backlog == 2
    rig.run(0.2)
    assert rig.words() == ["STOP", "STOP"]


def test_a_driver_is_asked_for_evidence_only_while_it_could_count():
    asked = []

    def stop_evidence(_, order):
        asked.append(order.commands)
        return sdk.Evidence("stopped", "it says so")

    def is_asked():
        asked.clear()
        rig.feed(b"V 1\n")
        return bool(asked)

    rig = CartRig(cart_with(stop_evidence=stop_evidence, silence_timeout=5.0))
    rig.request("stop")
    assert not is_asked(), "it is not being heard"
    rig.driver.heard()
    rig.run(0.1)
    assert is_asked()
    assert not is_asked(), "it has stopped"
    rig.command("drive", forward=1)
    assert not is_asked(), "it is commanded"
    rig.run(0.1)
    rig.request("stop")
    assert is_asked() and asked == [{"drive"}]


@pytest.mark.parametrize("ended", [False, True])
def test_a_recording_is_owed_no_stop_even_after_its_end(ended):
    rig = CartRig(held=False)
    rig.unplug()
    rig.vehicle.line.opened(None)
    if ended:
        rig.vehicle.line.closed("end of the recording")
    report = rig.request("stop")
    assert (report["declined"], report["detail"]) == (True, "a recording can transmit nothing")
    assert rig.motion_state == "idle"


def test_a_port_that_has_yet_to_open_is_not_taken_for_a_recording():
    rig = CartRig(held=False)
    rig.unplug()
    rig.kill_worker()
    rig.run(1)
    assert "declined" not in rig.request("stop") and rig.motion_state == "stopping"
