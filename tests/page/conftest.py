"""A real Chromium, which must show no error and ask for nothing but the page itself."""

import os
import shutil

import pytest

import sweep

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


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


class Reader:
    """Somebody with the page open."""

    def __init__(self, page):
        self.page = page

    def wait(self):
        self.page.wait_for_selector("body[aria-busy=false]")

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
                        [".name", ".value"].map(kind => item.querySelector(kind)?.textContent))),
                ]))"""
        )

    def pixel_of(self, x, y):
        """The place in the window that lies at these shares of the map's sides."""
        box = self.page.locator("#map").bounding_box()
        return box["x"] + x * box["width"], box["y"] + (1 - y) * box["height"]

    def colours(self, shares):
        self.wait()
        return self.page.evaluate(
            """shares => {
                const canvas = document.getElementById("picture");
                const copy = new OffscreenCanvas(canvas.width, canvas.height);
                const context = copy.getContext("2d", { willReadFrequently: true });
                context.drawImage(canvas, 0, 0);
                return shares.map(([x, y]) => context
                    .getImageData(x * canvas.width, (1 - y) * canvas.height, 1, 1).data.join());
            }""",
            [list(map(float, each)) for each in shares],
        )

    def offered(self, button):
        self.page.click(button)
        text = self.page.input_value("#dialog-text")
        self.page.keyboard.press("Escape")
        return text


@pytest.fixture
def visit(browser, tmp_path):
    faults, pages = [], []

    def visit(result, link="", width=900):
        (path,) = sweep.plot(result, tmp_path, format="html", quiet=True)
        page = browser.new_page(viewport={"width": width, "height": 620})
        page.set_default_timeout(20_000)
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda sent: sent.url == path.as_uri() or faults.append(sent.url))
        pages.append(page)
        page.goto(path.as_uri() + link)
        reader = Reader(page)
        reader.wait()
        return reader

    yield visit
    for page in pages:
        page.close()
    assert faults == []
