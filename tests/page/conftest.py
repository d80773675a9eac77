"""A real Chromium, which must show no error and ask for nothing but the page itself."""

import functools
import itertools
import os
import shutil
from pathlib import Path

import pytest

import sweep

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
VISITS = itertools.count()


@pytest.fixture(scope="module")
def browser():
    names = [os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    found = next(filter(None, map(shutil.which, names)), None)
    if found is None:
        give_up = pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip
        give_up("The page was not tested: install Chromium, or set CHROMIUM to its path.")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=QUIET)


class Visitor:
    """Somebody with the page open."""

    def __init__(self, page):
        self.page = page

    def wait(self):
        self.page.wait_for_function("() => document.body.ariaBusy === 'false'", polling=20)

    def type_point(self, *values):
        self.page.evaluate(
            """values => values.forEach((value, axis) => {
                const input = document.getElementById(`at-${axis}`);
                input.value = value;
                input.dispatchEvent(new Event("change"));
            })""",
            list(map(str, values)),
        )

    def point(self):
        return self.page.eval_on_selector_all("#point input", "all => all.map(each => each.value)")

    def readout(self):
        """For each heading, each name with its first value."""
        return self.page.evaluate(
            """() => Object.fromEntries([...document.querySelectorAll("#readout section")].map(
                part => [
                    part.dataset.heading,
                    Object.fromEntries([...part.querySelectorAll("li")].map(item =>
                        [".name", ".value"].map(css => item.querySelector(css)?.textContent))),
                ]))"""
        )

    def pixel_of(self, x, y):
        """The pixel of the window that lies at these fractions of the map's sides."""
        box = self.page.locator("#map").bounding_box()
        return box["x"] + x * box["width"], box["y"] + (1 - y) * box["height"]

    def colours(self, fractions):
        self.wait()
        return self.page.evaluate(
            """fractions => {
                const canvas = document.getElementById("picture");
                const copy = new OffscreenCanvas(canvas.width, canvas.height);
                const context = copy.getContext("2d", { willReadFrequently: true });
                context.drawImage(canvas, 0, 0);
                return fractions.map(([x, y]) => context
                    .getImageData(x * canvas.width, (1 - y) * canvas.height, 1, 1).data.join());
            }""",
            [list(map(float, each)) for each in fractions],
        )

    def dialog_text(self, button):
        self.page.click(button)
        text = self.page.input_value("#dialog-text")
        self.page.keyboard.press("Escape")
        return text


@pytest.fixture(scope="module")
def tab(browser):
    """One for all tests, as opening another takes longer than most of them."""
    page = browser.new_page()
    page.set_default_timeout(20_000)
    return page


@pytest.fixture(scope="module")
def page_of(tmp_path_factory):
    @functools.cache
    def page_of(path):
        return sweep.plot(path, tmp_path_factory.mktemp("page"), format="html", quiet=True)[0]

    return page_of


@pytest.fixture
def visit(tab, page_of):
    """Open a result's page, or a page that is already written."""
    faults, opened = [], set()

    def note_request(request):
        if request.url not in opened:
            faults.append(request.url)

    listeners = {
        "console": lambda message: faults.append(message.text),
        "pageerror": lambda error: faults.append(str(error)),
        "request": note_request,
    }

    def visit(shown, link="", width=900):
        path = shown if isinstance(shown, Path) else page_of(shown.path)
        address = f"{path.as_uri()}?{next(VISITS)}"  # A new link alone would not reload it.
        opened.add(address)
        tab.set_viewport_size({"width": width, "height": 620})
        tab.goto(address + link)
        visitor = Visitor(tab)
        visitor.wait()
        return visitor

    for event, listener in listeners.items():
        tab.on(event, listener)
    yield visit
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert faults == []
