"""Both pages as a reader uses them, in headless Chromium."""

import base64
import shutil
import subprocess

import pytest

import rbd
from tests.report.reading import NASTY, PAIR, nasty_model

pytest.importorskip("selenium", reason="selenium is not installed")

from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.support.ui import WebDriverWait


class Reader:
    def __init__(self, browser):
        self.browser = browser

    def element(self, selector):
        return self.browser.find_element("css selector", selector)

    def text(self, selector):
        return self.browser.execute_script("return document.querySelector(arguments[0])?.innerText ?? ''", selector)

    def block(self, name):
        script = "return [...document.querySelectorAll('.canvas g')].find((g) => g.dataset.component === arguments[0])"
        return self.browser.execute_script(script, name)

    def place(self, name):
        return self.browser.execute_script("return arguments[0].getBoundingClientRect()", self.block(name))

    def mouse(self):
        return ActionChains(self.browser, duration=0)

    def point_at(self, name):
        self.mouse().move_to_element(self.block(name)).move_by_offset(1, 1).perform()
        return self.text("#tip")

    def click(self, name):
        self.mouse().click(self.block(name)).perform()

    def wait(self, condition):
        WebDriverWait(self.browser, 180, 0.05).until(lambda _: condition())

    def wait_for(self, value):
        """Until the first number is this, and all the page is up to date."""
        script = "return !document.querySelector('.waiting')"
        self.wait(lambda: self.text(".value").startswith(value) and self.browser.execute_script(script))


@pytest.fixture
def reader(browser):
    return Reader(browser)


@pytest.fixture
def open_report(browser, tmp_path):
    def show(text):
        rbd.parse(text).system().report(tmp_path / "report.html", seconds=600)
        browser.get((tmp_path / "report.html").as_uri())

    return show


def test_hover_zoom_and_pan(reader, open_report):
    open_report(PAIR)
    tip = reader.point_at("A").splitlines()
    assert tip[:2] == ["A", "Feed"] and "reliability: 0.9" in tip and "Birnbaum importance: 0.94" in tip
    start = reader.place("B")
    reader.element("#zoom-in").click()
    zoomed = reader.place("B")
    assert zoomed["width"] > 1.2 * start["width"]
    reader.mouse().drag_and_drop_by_offset(reader.element(".canvas"), 50, 20).perform()
    moved = reader.place("B")
    assert (moved["x"] - zoomed["x"], moved["y"] - zoomed["y"]) == pytest.approx((50, 20), abs=1)
    reader.element("#fit").click()
    assert reader.place("B") == start
    reader.mouse().key_down(Keys.CONTROL).scroll_from_origin(
        ScrollOrigin.from_element(reader.block("B")), 0, -100
    ).key_up(Keys.CONTROL).perform()
    reader.wait(lambda: reader.place("B")["width"] > start["width"])
    reader.element("#fit").click()
    reader.mouse().double_click(reader.block("B")).perform()
    doubled = reader.place("B")
    reader.element(".canvas").send_keys(Keys.ARROW_LEFT)
    assert doubled["width"] > start["width"] and reader.place("B")["x"] > doubled["x"]
    assert reader.browser.execute_script("return performance.getEntriesByType('resource')") == []


def test_among_a_thousand_blocks_the_weakest_is_one_click_away(reader, open_report):
    lines = [f"block a{i}, b{i}: {0.6 if i == 317 else 0.99}" for i in range(500)]
    open_report("\n".join([*lines, "system s = " + " -> ".join(f"(a{i} | b{i})" for i in range(500))]))
    assert float(reader.text(".value")) == pytest.approx(0.84 * 0.9999**499, rel=1e-8)
    assert len(reader.browser.find_elements("css selector", ".canvas g[data-component]")) == 1000
    reader.element("#weakest a").click()
    assert reader.place("a317")["width"] > 50 and "lit" in reader.block("a317").get_attribute("class")
    assert "reliability: 0.6" in reader.point_at("a317") and "0.6" in reader.block("b317").text


def test_the_print_holds_what_is_folded_and_none_of_the_tools(reader, open_report):
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not on the PATH")
    open_report(PAIR + "#\n" * 100 + "# the last line")
    assert "the last line" not in reader.text("#model")
    pdf = base64.b64decode(reader.browser.execute_cdp_cmd("Page.printToPDF", {})["data"])
    printed = subprocess.run(
        ["pdftotext", "-", "-"], input=pdf, capture_output=True, check=True, timeout=300
    ).stdout.decode()
    assert "0.846" in printed.split("\f")[0] and "the last line" in printed
    assert "Drag to move" not in printed and "Find a block" not in printed


@pytest.mark.parametrize("live", [False, True], ids=["report", "live"])
def test_markup_and_quotes_stay_text(reader, open_report, serve, write, live):
    if live:
        reader.browser.get(serve(write(nasty_model())).url)
    else:
        open_report(nasty_model())
    reader.wait_for("0.904")
    assert reader.text("h1") == reader.browser.title == NASTY[1]
    for name, label in zip(NASTY, NASTY[::-1], strict=True):
        assert reader.point_at(name).splitlines()[:2] == [name, label]
    if live:
        for count, name in enumerate(NASTY[1:], 1):
            reader.click(name)
            reader.wait_for(["0.896", "0.818", "0"][count - 1])
            assert name in reader.text(".down")
        write(nasty_model() + "\n" + NASTY[1])
        reader.wait(lambda: NASTY[1] in reader.text("#mistakes"))
    assert reader.browser.execute_script("return [window.hacked, document.images.length]") == [None, 0]


def test_a_click_fails_a_block_and_another_restores_it(reader, serve, write):
    reader.browser.get(serve(write(PAIR)).url)
    reader.wait_for("0.846")
    top = reader.element(".canvas").rect["y"]
    reader.click("B")
    reader.wait_for("0.63")
    assert "2.403 times as likely to fail" in reader.text(".down") and "failed" in reader.block("B").text
    assert "A, C" in reader.text("#cuts") and reader.element(".canvas").rect["y"] == pytest.approx(top, abs=2)
    reader.click("C")
    reader.wait(lambda: "The system is down" in reader.text(".down"))
    reader.wait_for("0")
    reader.click("B")
    reader.wait_for("0.72")
    reader.mouse().drag_and_drop_by_offset(reader.block("A"), 30, 0).perform()  # a drag is no click
    assert reader.text("#status") == "" and reader.text(".value") == "0.72"
    reader.element("#restore").click()
    reader.wait_for("0.846")


def test_a_click_on_the_name_of_a_subsystem_fails_all_of_it(reader, serve, write):
    reader.browser.get(serve(write(PAIR.replace("A -> (B | C)", "A | line\nsystem line = B -> C"))).url)
    reader.wait_for("0.956")
    frame = reader.place("line")
    reader.mouse().move_to_element_with_offset(
        reader.block("line"), 22 - frame["width"] / 2, 16 - frame["height"] / 2
    ).click().perform()
    reader.wait(lambda: "line" in reader.text(".down"))
    assert reader.text(".value") == "0.9"


def test_it_redraws_on_a_save_and_shows_a_mistake_above_the_last_good_picture(reader, serve, write):
    server = serve(write(PAIR))
    reader.browser.get(server.url)
    reader.wait_for("0.846")
    write(PAIR.replace("A -> (B | C)", "A -> B -> C"))
    reader.wait_for("0.504")
    write(PAIR.replace("(B | C)", "(B | D)"))
    reader.wait(lambda: "model.rbd:4:" in reader.text("#mistakes"))
    assert "system s = A -> (B | D)" in reader.text("#mistakes")
    assert reader.element("#mistakes").rect["y"] < reader.element(".canvas").rect["y"]
    assert reader.text(".value") == "0.504" and reader.block("C").is_displayed()
    write(PAIR)
    reader.wait_for("0.846")
    assert reader.text("#mistakes") == ""
    server.stop()
    reader.wait(lambda: "has stopped" in reader.text("#mistakes"))
