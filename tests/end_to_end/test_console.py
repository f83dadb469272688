"""The page, driven as an operator would."""

import time
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.end_to_end.browser import CONSOLE, console_url, find_chromium, launch
from tests.end_to_end.cable import Cable
from tests.end_to_end.cart_wire import SAMPLES, cart_on, heard, wait_for_stop
from tests.support import next_event, wait_until

pytestmark = pytest.mark.long

MARKUP = "<img src=x onerror=alert(1)>"
GAMEPAD = """
window.pad = {mapping: "standard", axes: [0, -1], buttons: [0, 0, 0, 0, {pressed: false}]};
navigator.getGamepads = () => [window.pad];
"""


@pytest.fixture(scope="module")
def chromium(need):
    need(find_chromium(), "the program chromium")
    with launch() as browser:
        yield browser


@pytest.fixture
def browser(chromium):
    yield chromium
    for context in chromium.contexts:
        context.close()


@pytest.fixture
def daemon(start_daemon, wire):
    daemon = start_daemon(cart_on(wire) + CONSOLE, gateway=SAMPLES)
    yield daemon
    if daemon.process.poll() is None:
        daemon.kill_all()  # A shutdown would wait for this cart, which never shows a stop.


@pytest.fixture
def page(browser, daemon):
    page, faults = browser.new_page(viewport={"width": 1280, "height": 1000}), []
    url = console_url(daemon.log)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: request.url.startswith(url) or faults.append(request.url))
    page.add_init_script(GAMEPAD)
    page.goto(url)
    expect(page.locator(".card")).to_contain_text("link up")
    yield page
    assert not faults


def take_control(page):
    page.get_by_role("button", name="Take control").click()
    expect(page.get_by_role("button", name="Release control")).to_be_visible()


def drive_by_key(page, wire):
    page.keyboard.up("w")
    wire.chunks.clear()
    page.keyboard.down("w")
    wait_until(lambda: wire.data.count(b"VELOCITY 0.8 0 0") > 2, "repeated setpoints")


def comes_to_rest(daemon, wire):
    """And stays so for a whole heartbeat, in which the page would have repeated a dozen times."""
    wait_until(lambda: wire.data.endswith((b"VELOCITY 0 0 0\n", b"STOP\n")), "rest")
    moves, beats = wire.data.count(b"0.8"), daemon.client().subscribe("gateway/heartbeat/")
    for _ in range(2):
        next_event(beats)
    return wire.data.count(b"0.8") == moves


def test_closing_the_tab_while_driving_stops_the_vehicle(page, daemon, wire):
    take_control(page)
    drive_by_key(page, wire)
    assert daemon.entry("cart").holder == "operator via console"
    page.close()
    wait_for_stop(wire)
    assert comes_to_rest(daemon, wire)
    assert daemon.entry("cart").holder is None


def test_motion_lasts_only_while_a_control_is_held_and_attended(page, daemon, wire):
    hide = """Object.defineProperty(document, "hidden", {value: true});
              document.dispatchEvent(new Event("visibilitychange"))"""
    take_control(page)
    for let_go in (
        lambda: page.keyboard.up("w"),
        lambda: page.evaluate("dispatchEvent(new Event('blur'))"),
        lambda: daemon.client().stop("cart"),
        lambda: page.evaluate(hide),
    ):
        drive_by_key(page, wire)
        let_go()
        assert comes_to_rest(daemon, wire)
    wait_until(lambda: daemon.entry("cart").holder is None)


def test_the_pad_and_a_gamepad_drive_until_lifted_or_unplugged(page, daemon, wire):
    take_control(page)
    pad = page.locator("#pad").bounding_box()
    page.mouse.move(pad["x"] + pad["width"] / 2, pad["y"] + pad["height"] / 2)
    page.mouse.down()
    page.mouse.move(pad["x"] + pad["width"] / 2, pad["y"] - 20)
    wait_until(lambda: b"VELOCITY 0.8 0 0" in wire.data)
    page.mouse.up()
    assert comes_to_rest(daemon, wire)
    wire.chunks.clear()
    page.evaluate("pad.buttons[4].pressed = true")
    wait_until(lambda: b"VELOCITY 0.8 0 0" in wire.data)
    page.evaluate("window.pad = null")
    assert comes_to_rest(daemon, wire)


def test_confirm_estop_and_reset_by_keyboard_alone(page, daemon, wire):
    def tab_to_and_press(name):
        button = page.get_by_role("button", name=name)
        expect(button).to_be_enabled()
        wait_until(
            lambda: page.keyboard.press("Tab") or button.evaluate("b => b.matches(':focus')")
        )
        page.keyboard.press("Enter")

    tab_to_and_press("Take control")
    expect(page.get_by_role("button", name="Release control")).to_be_visible()
    page.select_option("#command-name", "dump")
    expect(page.locator("#command-form")).to_contain_text("0 to 100 dB")
    tab_to_and_press("Send")
    expect(page.get_by_text("dump is hazardous. Send it to cart?")).to_be_visible()
    assert wire.data == b""
    tab_to_and_press("Confirm dump")
    wait_until(lambda: wire.data == b"DUMP\n")

    page.keyboard.press("Escape")
    expect(page.locator(".card")).to_contain_text("E-STOP")
    wait_until(lambda: heard(wire) == b"DUMP\nESTOP\n")
    tab_to_and_press("Reset e-stop")
    tab_to_and_press("Confirm reset")
    expect(page.locator(".card")).not_to_contain_text("E-STOP")
    page.mouse.wheel(0, 5000)
    expect(page.locator("#estop")).to_be_in_viewport()
    page.locator("#estop").click()
    wait_until(lambda: daemon.entry("cart").estop)


def test_goto_by_click_progress_staleness_and_text_that_stays_text(page, daemon, wire):
    take_control(page)
    wire.write(b"P 0 0 0 0 0\n")
    expect(page.locator("#telemetry")).to_contain_text("north")
    expect(page.locator("#plan-caption")).not_to_have_text("no position yet")
    page.locator("#plan").click()
    expect(page.locator("#go")).to_be_enabled()
    assert wire.data == b"", "a click only marks the place"
    page.locator("#go").click()
    wait_until(lambda: b"GOTO" in wire.data)
    wire.write(b"OK\n")
    expect(page.locator("#commands progress")).to_have_attribute("value", "0.5")
    expect(page.locator("#telemetry .stale")).to_contain_text("stale")
    daemon.client(MARKUP).hold("cart", take=True, ttl=60).__enter__()
    expect(page.locator(".card")).to_contain_text(f"held by {MARKUP}")
    expect(page.locator("#safety")).to_contain_text(MARKUP)
    expect(page.locator("img")).to_have_count(0)
    daemon.stop()
    page.keyboard.press("Escape")
    expect(page.locator("#notice")).to_contain_text("NOT CONFIRMED")


def test_the_page_shows_and_stops_a_fleet(browser, start_daemon, start_broker, wire, tmp_path):
    url = start_broker().url
    site = start_daemon(
        cart_on(wire) + f'[services.nats]\nsite = "north"\nurl = "{url}"', gateway=SAMPLES
    )
    desk = start_daemon(f'{CONSOLE}connect = "{url}"', folder=tmp_path / "desk")
    page = browser.new_page()
    page.goto(console_url(desk.log))
    expect(page.locator("#vehicle-name")).to_have_text("north.cart")
    page.keyboard.press("Escape")
    expect(page.locator("#safety")).to_contain_text("estop")
    assert site.entry("cart").estop


def test_the_page_shows_twins_and_stops_both(browser, start_daemon, start_broker, start_site):
    url = start_broker().url
    twins = [start_site("north", url, folder=folder)[0] for folder in ("one", "other")]
    page = browser.new_page()
    page.goto(console_url(start_daemon(f'{CONSOLE}connect = "{url}"').log))
    expect(page.locator("#connection")).to_have_text("gateways share the site name north")
    expect(page.locator(".card")).to_have_count(2)
    page.keyboard.press("Escape")
    expect(page.locator("#notice")).to_contain_text("E-stop sent, but more than one gateway")
    assert all(twin.entry("cart").estop for twin in twins)


def test_a_readings_age_does_not_depend_on_the_browsers_date(browser, daemon, wire):
    daemon.wait_for_link("cart")
    wire.write(b"V 12\n")
    wait_until(lambda: daemon.reported("cart", "battery", "voltage"))
    beats = daemon.client().subscribe("gateway/heartbeat/")
    for _ in range(7):
        next_event(beats)
    for days in (-14, 14):
        page = browser.new_page()
        page.add_init_script(f"Date.now = () => {(time.time() + days * 86400) * 1000}")
        page.goto(console_url(daemon.log))
        shown = page.locator("#telemetry .stale .badge").text_content()
        assert 5 <= int(shown.split()[1]) < 86400
        page.close()


def test_the_page_connects_again_after_the_consoles_computer_lost_power(browser, daemon):
    with Cable(urlsplit(console_url(daemon.log)).port) as cable:
        page = browser.new_page()
        page.goto(f"http://127.0.0.1:{cable.port}/")
        expect(page.locator("#connection")).to_have_text("connected")
        cable.lose_power()
        expect(page.locator("#connection")).to_have_text("not connected")
        expect(page.locator("#connection")).to_have_text("connected")
        page.close()
