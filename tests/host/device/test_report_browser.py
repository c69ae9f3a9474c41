"""The page from `report`, in Chromium."""

import json
import os
import re
import shutil

import pytest
from backlight_host import bundled
from backlight_host.board import load_board
from rigs.jobs import DATED_BOARD, with_dated_log

NAMES = ("chromium", "chromium-browser", "google-chrome")
CHROMIUM = os.environ.get("CHROMIUM") or next(
    filter(None, map(shutil.which, NAMES)), ""
)
pytestmark = pytest.mark.skipif(
    not CHROMIUM,
    reason="needs Chromium: `apt-get install chromium`, or set CHROMIUM to its path",
)

HOSTILE = (
    "</title></pre>\"'><script>ran=1</script><img src=x onerror=ran=1 class=planted>"
    "{{7*7}} &lt; $x^$ 電視"
)
# The width of an A4 sheet inside its margins, and of a phone, in CSS pixels.
PAPER_PX, PHONE_PX = 680, 360
OVERFLOW = "document.documentElement.scrollWidth - innerWidth"


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    offline = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=offline)


@pytest.fixture
def open_report(backlight, browser, tmp_path):
    def run(board, **options):
        path = tmp_path / "job.html"
        outcome = backlight("report", board, "-o", path)
        assert outcome.status == 0, outcome.err
        tab, trouble = browser.new_page(**options), []
        tab.on("console", lambda message: trouble.append(message.text))
        tab.on("request", lambda request: trouble.append(request.url))
        tab.goto(path.as_uri())
        assert trouble == [path.as_uri()], "it needs another file, or has an error"
        return tab

    return run


def test_the_page_stands_alone_on_a_screen_a_phone_and_paper(plug_in, open_report):
    plug_in(*with_dated_log())
    tab = open_report(DATED_BOARD)
    assert tab.inner_text("h1") == "BD9486F single-string panel"
    assert (
        tab.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 3
    )
    assert tab.evaluate(
        "[...document.links].every(a => document.querySelector(a.hash))"
    )
    tab.get_by_role("link", name="2", exact=True).click()
    assert tab.inner_text(":target h3") == "Record 2: output-short (fault)"

    for media, width_px in (("screen", PHONE_PX), ("print", PAPER_PX)):
        tab.emulate_media(media=media)
        tab.set_viewport_size({"width": width_px, "height": 800})
        assert tab.evaluate(OVERFLOW) <= 0, media
    assert 3 <= len(re.findall(rb"/Type /Page\b", tab.pdf(format="A4"))) <= 6


@pytest.mark.filterwarnings("ignore:Glyph")
def test_text_from_a_file_or_a_board_stays_text(plug_in, open_report, tmp_path):
    text = (bundled.BOARDS / f"{DATED_BOARD}.toml").read_text("utf-8")
    name = json.dumps("</title><script>ran=1</script><b class=planted>電視")
    text = text.replace('"BD9486F single-string panel"', name) + f"# {HOSTILE}\n"
    path = tmp_path / "<b class=planted>.toml"
    path.write_text(text, "utf-8")
    rig = plug_in(*with_dated_log(load_board(path)))
    rig.execute(
        f"x = {HOSTILE!r}\n"
        "r = dict(bl.log(True)[0], suspects=[x], summary=x + '\\u202e' + 'w' * 300)\n"
        "r.update({key: x for key in ('cause', 'kind', 'outcome', 'pin', 'time', x)})\n"
        "s = dict(bl.status().items(), state=x, summary=x, version=x, totals={x: 1})\n"
        "bl.log, bl.status = lambda trace: [r], lambda: s"
    )
    # Without the page's own policy, which would hide a failure to escape.
    tab = open_report(path, bypass_csp=True)
    assert tab.evaluate("window.ran") is None
    assert tab.locator("script, .planted").count() == 0
    assert tab.title() == f"{json.loads(name)}: backlight report"
    assert tab.inner_text("pre") == text.strip()
    for part in ("header", "#status .box", "article h3", "article .box", "article dl"):
        assert HOSTILE in tab.inner_text(part)
    assert path.name in tab.inner_text("#board")
    assert "\u202e" not in tab.content()
    assert tab.evaluate(OVERFLOW) <= 0
