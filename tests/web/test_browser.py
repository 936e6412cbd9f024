"""The page itself, in Chromium."""

import contextlib
import io
import json

import pytest
from gnuradio import denm
from gnuradio.denm.blocks.support.fix_messages import situation_message
from gnuradio.denm.blocks.support.messages import to_message
from gnuradio.denm.model.fix import BearingLine, Fix, Situation
from PIL import Image
from playwright.sync_api import expect

from flowgraphs import Graph, post
from pages import DATE, PLACE, TUNER, chromium, heard, power, write_tiles

TOKEN = "sixteen-letters-long"
LOW, HIGH = TUNER - 250e3, TUNER + 250e3
HOSTILE = "<img src=x onerror=alert(1)></script>'\"&amp;"
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


class Hunt(Graph):
    """A page block that has heard two emitters, due north and due south, and fixed the second."""

    def __init__(self, station=None, **options):
        Graph.__init__(self)
        self.block = block = denm.web_page(**{"port": 0, "token": TOKEN} | options)
        self.tuned, self.watched = self.messages(block, "tune"), self.messages(block, "watch")
        for row in range(20):
            post(block, "power", power(row, LOW, HIGH))
        for number, frequency, bearing in ((1, LOW, 0.0), (2, HIGH, 180.0)):
            result = heard(number, frequency, bearing, 1.95, station=station, **PLACE)
            post(block, "doa", to_message(result))
        line = BearingLine(52, 5, 180, 1, 9, HIGH, DATE, station)
        situation = Situation((Fix(51.99, 5, 120, 40, 0, 9, HIGH),), (line,))
        post(block, "fixes", situation_message(situation))


@contextlib.contextmanager
def opened(browser, hunt, width=1366, height=768):
    """The page must raise no error, and ask nothing of any other server."""
    size = {"width": width, "height": height}
    with hunt.running(), browser.new_context(viewport=size, color_scheme="dark") as context:
        page, faults, asked = context.new_page(), [], []
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog))
        page.on("request", lambda request: asked.append(request.url))
        page.goto(hunt.block.url)
        expect(page.locator("#emitters button")).to_have_count(2)
        yield page
    assert faults == []
    assert all(url.startswith(f"http://127.0.0.1:{hunt.block.port}/") for url in asked)


def until(page, condition):
    for _ in range(1200):
        if value := condition():
            return value
        page.wait_for_timeout(50)
    raise AssertionError("the condition never came true")


def expect_chosen(page, number):
    for selector in ("#emitters .chosen .badge", "#sources .chosen text", "#pins .chosen"):
        expect(page.locator(selector)).to_have_text(str(number))
    expect(page.locator("#map .latest.chosen")).to_have_count(1)
    expect(page.locator("#map .ellipse.chosen")).to_have_count(int(number == 2))


def colour_at(page, column, row=0):
    read = "(canvas, at) => [...canvas.getContext('2d').getImageData(...at, 1, 1).data]"
    return page.locator("#waterfall canvas").evaluate(read, [column, row])


def test_a_choice_in_any_view_shows_in_all_and_the_fix_is_there(browser):
    with opened(browser, Hunt()) as page:
        expect(page.locator("#emitters button").last).to_contain_text(
            "Fix 51.99000, 5.00000 ± 120 m"
        )
        car, fix = (page.locator(f"#map .{name}").bounding_box() for name in ("station", "fix"))
        assert abs(fix["x"] - car["x"]) <= 1 and fix["y"] > car["y"] + 100
        assert colour_at(page, 256) == [0xFF, 0xB4, 0x54, 255]  # north
        assert colour_at(page, 768) == [0x4A, 0xA8, 0xFF, 255]  # south
        for selector, number in (
            ("#emitters button >> nth=0", 1),
            ("#map .fix .badge", 2),
            ("#sources text >> nth=0", 1),
            ("#pins button >> nth=1", 2),
        ):
            page.click(selector)
            expect_chosen(page, number)
        page.keyboard.press("Escape")
        expect(page.locator(".chosen")).to_have_count(0)
        page.focus("#emitters button >> nth=0")
        for key in ("ArrowDown", "Enter"):
            page.keyboard.press(key)
        expect_chosen(page, 2)
        with page.expect_download() as download:
            page.click("#fixes")
        features = json.loads(download.value.path().read_text())["features"]
        assert features[0]["geometry"]["coordinates"] == [5, 51.99]


def test_a_phone_tunes_and_watches(browser):
    hunt = Hunt(gains_db=(0, 12.5, 20.7), tuning_range=(24e6, 1766e6))
    with opened(browser, hunt, 360, 740) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        expect(page.locator("#frequency")).to_have_value("433.92")
        page.fill("#frequency", "5000")
        page.keyboard.press("Enter")
        expect(page.locator("#refusal")).to_contain_text("from 24 to 1766 MHz")
        page.fill("#frequency", "868,3")
        page.click("text=Tune")
        page.fill("#gain", "13")
        page.keyboard.press("Enter")
        until(page, lambda: len(hunt.tuned()) == 2)
        assert (hunt.tuned()[0]["freq"], hunt.tuned()[1]["gain_db"]) == (868.3e6, 12.5)
        expect(page.locator("#refusal")).to_be_hidden()

        waterfall = page.locator("#waterfall")
        waterfall.click(position={"x": 0.76 * waterfall.bounding_box()["width"], "y": 50})
        assert until(page, hunt.watched) == [{"watch": [[HIGH, 12.5e3]]}]
        expect_chosen(page, 2)
        for key in ("PageDown", "PageDown", "Enter"):
            page.keyboard.press(key)
        ((centre, _),) = until(page, lambda: hunt.watched()[1:])[0]["watch"]
        assert centre == pytest.approx(TUNER + 160e3, abs=4e3)
        page.click("#unwatch")
        assert until(page, lambda: hunt.watched()[2:]) == [{"watch": []}]


def test_it_looks_stale_and_reconnects_with_the_history(browser):
    hunt = Hunt()
    with opened(browser, hunt) as page:
        hunt.block.stop()
        expect(page.locator("#link")).to_contain_text("The link is lost")
        expect(page.locator("main")).to_have_css("filter", "grayscale(1)")
        post(hunt.block, "doa", to_message(heard(3, **PLACE)))
        hunt.block.start()
        expect(page.locator("#emitters button")).to_have_count(3)
        expect(page.locator("#link")).to_be_hidden()
        expect(page.locator("#map .line:not(.latest)")).to_have_count(3)
        assert colour_at(page, 256, 19)[3] == 255 and colour_at(page, 256, 20)[3] == 0

        hunt.block.stop()
        with Hunt(port=hunt.block.port, token=TOKEN[::-1]).running():
            expect(page.locator("#link")).to_contain_text("This link has expired")


def test_hostile_names_stay_text_over_the_users_own_tiles(browser, tmp_path):
    picture = io.BytesIO()
    Image.new("RGB", (256, 256), "tan").save(picture, "PNG")
    # At zoom 12, 52 N 5 E is in column 2104, and row 1352 from the north.
    tiles = write_tiles(
        tmp_path / "t.mbtiles", {(12, 2104, 4095 - 1352): picture.getvalue()}, "&lt;img src=x&gt;"
    )
    hunt = Hunt(HOSTILE, title=HOSTILE, tiles=tiles)
    with opened(browser, hunt) as page:
        post(hunt.block, "doa", to_message(heard(1, station="other", status=HOSTILE, **PLACE)))
        for selector in ("#title", "#notices", "#emitters", "#map .station >> nth=0"):
            expect(page.locator(selector)).to_contain_text(HOSTILE)
        expect(page.locator("#credit")).to_have_text("<img src=x>")
        expect(page.locator("#map img.leaflet-tile-loaded")).to_have_count(1)
        assert page.locator("img:not(.leaflet-tile)").count() == 1  # the logo
