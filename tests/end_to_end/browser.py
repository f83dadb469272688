"""The console in a real Chromium."""

import contextlib
import re
import shutil

from playwright.sync_api import expect, sync_playwright

from tests.support import PATIENCE_S

CONSOLE = '[services.console]\nlisten = "127.0.0.1:0"\n'
OFFLINE = ["--disable-quic", "--disable-background-networking", "--disable-component-update"]


def find_chromium():
    return shutil.which("chromium") or shutil.which("chromium-browser")


@contextlib.contextmanager
def launch():
    expect.set_options(timeout=PATIENCE_S * 1000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=OFFLINE)
        try:
            yield browser
        finally:
            browser.close()


def console_url(log, name="console"):
    return re.search(rf"services\.{name}: (http\S+)", log)[1]
