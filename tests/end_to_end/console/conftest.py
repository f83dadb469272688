"""Each file's tests share a browser and a daemon, and each test runs at both sizes."""

import pytest
from playwright.sync_api import expect

from tests.end_to_end.browser import find_chromium, launch
from tests.end_to_end.console_desk import SIZES, Desk, Site

COUNT_TONES = """
window.tones = 0;
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (at) { window.tones++; start.call(this, at); };
"""


@pytest.fixture(scope="module")
def context(need):
    need(find_chromium(), "the program chromium")
    with launch() as browser:
        context = browser.new_context()
        context.add_init_script(COUNT_TONES)
        context.new_page()  # With none open, the next takes a second longer.
        yield context


@pytest.fixture(scope="module")
def settings():
    """Further lines for the console's table, and further tables."""
    return "", ""


@pytest.fixture(scope="module")
def site(context, settings, tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("site"), *settings)
    try:
        yield site.start()
    finally:
        site.close()


@pytest.fixture(params=SIZES)
def open_page(request, context):
    """A page must raise no error, break no rule of its policy, and ask nothing of another host."""
    faults = []

    def open_at(url, token=""):
        page = context.new_page()
        page.set_viewport_size(SIZES[request.param])
        page.add_init_script(f"sessionStorage.token ??= '{token}'")
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda asked: asked.url.startswith(url) or faults.append(asked.url))
        page.goto(url)
        return Desk(page)

    yield open_at
    for page in context.pages[1:]:
        page.close()
    assert not faults


@pytest.fixture
def desk(open_page, site, request):
    site.tidy()
    # The console tells a fresh page what the earlier tests did. Once this shows, it has done so.
    marker = f"before {request.node.name}"
    site.tell("once", "text", {"severity": "warning", "text": marker})
    desk = open_page(site.url, getattr(request.module, "TOKEN", ""))
    expect(desk("#safety")).to_contain_text(marker)
    expect(desk.fact("mode")).to_have_text("guided")
    expect(desk("#vehicle-kind")).to_contain_text("interlocks")
    desk.acknowledge_all()
    expect(desk("#alarm-panel")).to_be_hidden()
    return desk
