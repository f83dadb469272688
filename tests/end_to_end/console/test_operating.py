"""What an operator must be able to see and do, on a phone and on a laptop."""

import re
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.end_to_end.cable import Cable
from tests.end_to_end.console_desk import MARKUP, STATUS
from tests.support import next_event, wait_until

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def settings():
    return "", '[vehicles.gps]\ntype = "nmea"\nlink = "sim://"\n'


def test_the_estop_and_its_notice_are_whole_and_the_map_is_beside_the_pad(desk, site):
    desk.expect_whole("#estop", "#stop", "#pad", "#plan-panel")
    assert desk("#plan").bounding_box()["height"] > 200
    pad, estop = desk("#pad").bounding_box(), desk("#estop").bounding_box()
    site.wires["one"].unplug()
    expect(desk.fact("link")).to_have_text("down")
    desk("#estop").click()
    expect(desk("#notice")).to_have_text("E-stop NOT CONFIRMED for one.")
    desk.expect_whole("#estop", "#notice", "#stop", "#pad", "#stopping")
    assert (desk("#pad").bounding_box(), desk("#estop").bounding_box()) == (pad, estop)

    desk.choose("two")
    stops = desk("#safety li").filter(has_text="two stop stop by operator")
    before = stops.count()
    desk("#stop").click()  # Its success says nothing of the other vehicle.
    expect(stops).to_have_count(before + 1)
    expect(desk("#notice")).to_have_text("E-stop NOT CONFIRMED for one.")
    site.wires["one"].plug()
    expect(desk("#notice")).to_be_empty()


def test_alarms_sound_and_stay_until_cleared_and_acknowledged(desk, site, open_page):
    def alarm(text, on=desk):
        return on("#alarms li").filter(has_text=text)

    desk.take_control()
    assert desk.page.evaluate("tones") == 0
    for severity, text in (("critical", "LEAK"), ("info", "all is well")):  # Of another vehicle.
        site.tell("once", "text", {"severity": severity, "text": text}, "two")
    expect(alarm("LEAK")).to_be_in_viewport()
    desk.page.wait_for_function("() => tones > 0")
    site.tell("alarm", "hot", "the motor is hot")
    site.wires["two"].unplug()
    expect(alarm("link down")).to_contain_text("two")
    site.wires["two"].plug()
    expect(alarm("link down")).to_contain_text("cleared")

    fresh = open_page(site.url)
    for text in ("LEAK", "the motor is hot"):
        expect(alarm(text, fresh)).to_have_count(1)
        expect(fresh("#safety")).to_contain_text(text)
    expect(fresh("#safety")).to_contain_text("link down")
    fresh.page.close()

    with site.daemon.client("rival").hold("one", take=True):
        expect(alarm("you lost control")).to_have_count(1)
    desk.expect_whole("#estop", "#stop", "#pad")
    alarm("LEAK").get_by_role("button", name="Acknowledge").click()
    expect(alarm("LEAK")).to_have_count(0)
    desk.button("Acknowledge all").click()
    expect(desk("#alarms li")).to_contain_text(["acknowledged"])
    expect(desk("#alarms li")).to_have_count(1)
    site.tell("alarm", "hot", None)
    expect(desk("#alarm-panel")).to_be_hidden()


def test_the_strip_shows_the_state_and_no_stale_message(desk, site):
    site.tell("steady", "status", STATUS | {"armed": False})
    site.tell("steady", "battery", {"voltage": 12.1, "current": 1, "remaining": 64})
    desk.take_control()
    facts = {"link": "up", "armed": "disarmed", "mode": "guided", "battery": "64%", "fix": "yes"}
    for name, text in facts.items():
        expect(desk.fact(name)).to_have_text(text)
        desk.expect_whole(f"[data-fact={name}] dd")
    site.tell("steady", "battery", None)
    desk.page.keyboard.press("w")
    expect(desk("#drive-state")).to_have_text("the vehicle is disarmed")
    site.tell("steady", "status", STATUS)
    expect(desk.fact("armed")).to_have_text("armed")
    assert desk("#drive-state").text_content() == "Ready."

    desk.page.keyboard.down("w")
    expect(desk.fact("motion")).to_have_text("commanded")
    desk.expect_whole("[data-fact=motion] dd", "[data-fact=holder] dd")
    site.place(speed=0.8)
    desk.page.keyboard.up("w")
    expect(desk.fact("motion")).to_have_text("stopping")
    desk.choose("two")
    expect(desk("#stopping")).to_have_text("STOPPING, not yet seen to stop: one")
    desk.expect_whole("#stopping")
    site.place()
    expect(desk("#stopping")).to_be_hidden()
    desk.choose("one")
    expect(desk("[data-fact=battery]")).to_have_class("stale")


def test_the_log_holds_what_matters(desk, site):
    desk.take_control()
    log = desk("#safety li")
    expect(log.first).to_contain_text("acquired")
    before = log.count()
    with site.client.subscribe("one/safety/") as events:
        desk.page.keyboard.down("w")
        wait_until(site.moves)
        desk.page.keyboard.up("w")
        next_event(events, lambda event: event.data["event"] == "stopped")
    desk.open_tab("command")
    desk.button("Arm").click()
    desk.button("Confirm arm").click()
    expect(desk("#outcome")).to_have_text("arm done")
    expect(desk("#commands li").filter(has_text="refused")).to_have_count(0)

    # A setpoint that expires while it is pushing is a fault, and is logged.
    lease = site.client.request("acquire", vehicle="two", ttl=60)["lease"]
    site.client.request("command", vehicle="two", lease=lease, name="velocity", args={"forward": 1})
    expect(log.first).to_contain_text("two stopped")
    news = [text.split()[1:3] for text in log.all_text_contents()[: log.count() - before]]
    assert news == [["two", event] for event in ("stopped", "stop", "expired", "acquired")]
    desk.open_tab("log")
    expect(log.first).to_be_in_viewport()


def test_the_limiting_interlock_is_named_and_the_stop_is_drawn(desk, site):
    site.place(north=19.2)
    desk.take_control()
    desk.page.keyboard.down("w")
    expect(desk("#drive-state")).to_contain_text("Limited by fence: it must be able to stop short")
    desk.expect_whole("#drive-state")
    desk.page.keyboard.up("w")
    desk.button("Release control").click()
    wait_until(lambda: site.entry().motion == "stopped")
    assert desk.extent("stop") is None
    site.place(north=-5, east=-5, speed=2)  # 1.6 m in the delay, and 4 m to brake.
    expect(desk("#plan-caption")).to_contain_text(re.compile(r"stops within [56]\.\d m \(fence\)"))
    desk.expect_drawn("stop", (-10.8, -10.8, 0.8, 0.8))


def test_looking_changes_nothing_takeover_is_confirmed_and_effort_is_each_ones(desk, site):
    desk.take_control()
    desk("#effort").fill("1")
    desk.click_at(-10, -10)
    desk.button("Send route").click()
    wait_until(lambda: site.sent("GOTO"))

    site.daemon.client("rival").request("acquire", vehicle="two", ttl=60)
    desk.choose("two")
    desk.open_tab("drive")
    desk.button("Take over").click()
    expect(desk("#question")).to_contain_text("rival has control of two")
    desk.expect_whole("#question", "#estop", "#stop")
    desk.page.keyboard.press("Enter")
    expect(desk("#question")).to_be_hidden()
    assert site.entry("two").holder == "rival"
    desk.button("Take over").click()
    desk.button("Confirm takeover").click()
    expect(desk.fact("holder")).to_have_text("you")
    desk.page.keyboard.down("w")
    assert wait_until(lambda: site.sent("VELOCITY", "two"))[0] == [0.8]

    desk.choose("one")  # With the key still down.
    expect(desk("#effort")).to_have_value("1")
    wait_until(lambda: site.entry("two").motion == "stopped")
    assert (site.entry().motion, site.entry().holder) == ("commanded", "operator via console")
    assert site.sent("STOP") == site.sent("VELOCITY") == []


def test_a_mode_is_chosen_from_a_list_and_one_reset_serves_those_chosen(desk, site):
    def latched():
        return {each.name for each in site.client.vehicles() if each.estop}

    desk.take_control()
    desk.open_tab("command")
    desk("#shortcuts select").select_option("hold")
    desk.button("Set mode").click()
    expect(desk.fact("mode")).to_have_text("hold")
    desk("#command-name").select_option("set_mode")
    expect(desk("#command-form [name=mode] option")).to_have_text(["", "manual", "guided", "hold"])

    desk.page.keyboard.press("Escape")
    expect(desk(".card").filter(has_text="E-STOP")).to_have_count(3)
    expect(desk("#drive-state")).to_have_text("No driving: the e-stop is latched.")
    desk.button("Reset e-stop").click()
    desk.page.get_by_label("gps").check()
    desk.expect_whole("#question", "#estop")
    assert latched() == {"one", "two", "gps"}
    desk.button("Confirm reset").click()
    expect(desk(".card").filter(has_text="E-STOP")).to_have_count(1)
    assert latched() == {"two"}

    site.client.estop()
    expect(desk(".card").filter(has_text="E-STOP")).to_have_count(3)
    desk.button("Reset e-stop").click()
    desk.button("Choose all").click()
    site.client.estop("two")  # The operator has not seen this one.
    desk.button("Confirm reset").click()
    expect(desk("#message")).to_contain_text("two was not reset")
    assert latched() == {"two"}


def test_what_others_write_stays_text(desk, site):
    site.tell("once", "text", {"severity": "critical", "text": MARKUP + "W" * 200})
    site.tell("alarm", "hot", MARKUP)
    site.tell("steady", "status", STATUS | {"mode": MARKUP})
    shape = {"kind": "point", "points": [[1, 1]], "label": MARKUP}
    site.tell("once", "shapes", {"layers": {MARKUP: [shape]}})
    site.daemon.client(MARKUP).request("acquire", vehicle="one", ttl=60)
    desk.button("Take over").click()
    for place in ("#alarms", "#safety", "#strip", "#telemetry", "#layers", "#fleet", "#question"):
        expect(desk(place)).to_contain_text(MARKUP)
    expect(desk("img")).to_have_count(0)
    desk.expect_whole("#estop", "#stop")
    assert desk.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    site.tell("once", "shapes", {"layers": {}})


def test_stop_works_while_another_finger_is_down(desk, site):
    desk.take_control()
    touch = desk.page.context.new_cdp_session(desk.page)
    boxes = [desk(each).bounding_box() for each in ("#pad", "#stop")]
    fingers = [
        {"id": number, "x": box["x"] + box["width"] / 2, "y": box["y"] + 10}
        for number, box in enumerate(boxes)
    ]
    with site.client.subscribe("one/safety/") as events:
        touch.send("Input.dispatchTouchEvent", {"type": "touchStart", "touchPoints": fingers[:1]})
        wait_until(site.moves)
        touch.send("Input.dispatchTouchEvent", {"type": "touchStart", "touchPoints": fingers})
        next_event(events, lambda event: event.data["reason"].startswith("stop by operator"))
    assert site.stays_still()


def test_a_vehicle_that_goes_on_after_a_written_stop_is_named_in_the_header(desk, site):
    desk.choose("two")
    with site.client.hold("one", ttl=60) as held:
        held.command("goto", north=-5, east=0)
        expect(desk(".card[data-vehicle=one]")).to_contain_text("commanded")
        site.place(speed=1)
        desk("#estop").click()
        expect(desk("#notice")).to_have_text("Stop sent. NOT YET SEEN TO STOP: one.")
        desk.expect_whole("#notice", "#estop")
    site.place()
    expect(desk("#notice")).to_be_empty()


def test_what_comes_over_a_backlog_is_marked_as_old(open_page, site):
    site.tidy()
    with Cable(urlsplit(site.url).port) as cable:
        desk = open_page(f"http://127.0.0.1:{cable.port}/")
        expect(desk.fact("mode")).to_have_text("guided")
        cable.delay = 1.5
        expect(desk("#connection")).to_contain_text("s behind")
        expect(desk("#plan-caption")).to_contain_text("position is")
        expect(desk("[data-fact=motion]")).to_have_class("stale")
        cable.delay = 0
        expect(desk("#connection")).to_have_text("connected")
        expect(desk("#plan-caption")).not_to_contain_text("position is")
        desk.page.close()
