"""Headless Chromium, for tests of the viewer's page."""

import io
import os
import shutil
import time
from contextlib import contextmanager

import numpy as np
import pytest
from matplotlib.image import imread

QUIET = "quic", "background-networking", "component-update", "sync"
PATIENCE = 120  # s


@contextmanager
def opened(url):
    """The page at ``url``. It may ask nothing of any other address, and may raise no error."""
    playwright = pytest.importorskip("playwright.sync_api")
    program = (
        os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    )
    if program is None:
        pytest.skip("there is no chromium on the PATH, or in CHROMIUM")
    flags = ["--no-first-run", "--enable-unsafe-swiftshader", *(f"--disable-{q}" for q in QUIET)]
    with playwright.sync_playwright() as driver:
        browser, asked, errors = driver.chromium.launch(executable_path=program, args=flags), [], []
        page = browser.new_page(viewport={"width": 800, "height": 560})
        page.set_default_timeout(1000 * PATIENCE)
        page.on("request", lambda request: asked.append(request.url))
        page.on("pageerror", errors.append)
        page.goto(url)
        yield page
        browser.close()
    assert not errors and all(one.startswith((url, "blob:", "data:")) for one in asked)


def field(page, label):
    """The text field beside ``label``."""
    row = page.locator(".mantine-Flex-root", has=page.get_by_text(label, exact=True))
    return row.last.get_by_role("textbox")


def retype(page, label, text):
    """Replace a field's text, keystroke by keystroke."""
    field(page, label).focus()
    page.keyboard.press("Control+a")
    page.keyboard.type(text)


def pixels(page):
    """The scene alone in a screenshot, as (rows, columns, 3) from 0 to 1."""
    bare = ".over-scene, .mantine-Notifications-root {display: none}"
    return imread(io.BytesIO(page.screenshot(style=bare)))[:, : -24 * 16, :3]


def find(page, select, least=5):
    """Wait until ``select(red, green, blue)`` holds at some pixels, and return their x and y."""
    deadline = time.monotonic() + PATIENCE
    while len(found := np.argwhere(select(*np.moveaxis(pixels(page), 2, 0)))) < least:
        assert time.monotonic() < deadline, "the page never showed it"
    return found[:, ::-1]
